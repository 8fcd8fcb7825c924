"""`lightgrove completion`."""

from argparse import ArgumentParser, Namespace

_SHELLS = ("bash", "zsh", "fish")


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("shell", choices=_SHELLS)
    parser.epilog = (
        'Put `eval "$(lightgrove completion bash)"` in ~/.bashrc, the same with zsh in ~/.zshrc after compinit, '
        "or `lightgrove completion fish | source` in config.fish."
    )


def run(args: Namespace) -> int:
    from argcomplete.shell_integration import shellcode

    # With the shell's defaults, a flag that takes a number would be offered files.
    print(shellcode(["lightgrove"], use_defaults=False, shell=args.shell))
    return 0
