"""`lightgrove study`: run a paper's experiment, and compare our figures with the paper's."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from lightgrove.model import InputError

from .common.notes import note_no_effect, note_workers
from .common.options import add_json, add_size, add_task_pool
from .common.output import note, print_json, print_table, progress
from .common.plots import FORMATS


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "name", metavar="NAME", help="dsh, nadt, appf, dsh-dynamic, nadt-capacity or appf-sparse"
    )
    add_size(parser, "the paper's size (default: about a minute)")
    parser.add_argument("--out", metavar="DIR", help="for results, CSV and figures (default: results/NAME)")
    parser.add_argument("--plot-format", choices=FORMATS, default="png", help="of the figures (default: png)")
    earlier = parser.add_mutually_exclusive_group()
    earlier.add_argument("--fresh", action="store_true", help="do not resume from the results in DIR")
    earlier.add_argument("--so-far", action="store_true", help="run nothing; report on the results in DIR")
    add_task_pool(parser)
    add_json(parser)


def run(args: Namespace) -> int:
    from lightgrove.studies.papers.study import ResultsFile, get_study, run_tasks
    from lightgrove.studies.size import Size
    from lightgrove.studies.tasks import task_pool

    size, study = Size(args.full, args.seed, args.scale), get_study(args.name)
    tasks, directory = study.tasks(size), Path(args.out or Path("results", study.name))
    results = ResultsFile(directory, study)
    reused = 0 if args.fresh else len(results.done(tasks))
    if args.so_far:
        note_no_effect(args, ("workers", "scheduler"), "--so-far runs nothing")
        if not reused:
            raise InputError(f"{results.path} has no results for this study, size and seed")
    else:
        note_workers(args)
        if reused:
            note(f"{reused} of {len(tasks)} tasks are done in {results.path}; --fresh would run them again")
        try:
            with (
                task_pool(args.workers, args.scheduler) as mapper,
                progress(f"study {study.name}", len(tasks) - reused) as advance,
            ):
                if args.fresh:
                    results.forget(tasks)
                for _ in run_tasks(study, tasks, results, mapper):
                    advance()
        except KeyboardInterrupt:
            again = "the same command without --fresh" if args.fresh else "the same command"
            note(f"stopped with {len(results.done(tasks))} of {len(tasks)} tasks saved; {again} resumes")
            raise
    done = results.done(tasks)
    report = study.report(done)
    files = report.save(directory, args.plot_format)
    if args.json:
        about = {"study": study.name, **vars(size)}
        counts = {"tasks": len(tasks), "done": len(done), "reused": reused}
        print_json(about | counts | report.to_json() | {"files": list(map(str, files))})
        return 0
    print(study.title, end="\n\n")
    rows = [(row.what, row.ours.text(row.unit), row.paper or None) for row in report.comparisons]
    print_table(("figure", "ours (95% interval)", "paper"), rows)
    print("", *report.notes, sep="\n")
    if len(done) < len(tasks):
        print(f"This covers {len(done)} of {len(tasks)} tasks.")
    print(f"Wrote {', '.join(file.name for file in files)} to {directory}")
    return 0
