"""All use of Numba's private parts. No plan depends on them, and each is done without if this Numba lacks it."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba import config, njit, typeof, types
from numba.experimental import structref
from numba.extending import overload, register_jitable

_PRIVATE_OPTIONS = {
    "_nrt": False,  # compiled code allocates nothing, and reference counts would double its time
    "no_cfunc_wrapper": True,  # each wrapper takes time to compile
    "no_cpython_wrapper": True,
}


def private_options(from_python: bool) -> dict[str, bool]:
    """The private compiler options that this Numba accepts, for a function that Python does or does not call."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    wanted = _PRIVATE_OPTIONS | {"no_cpython_wrapper": not from_python}
    return {name: value for name, value in wanted.items() if hasattr(CPUTargetOptions, name)}


def register(function: Callable[..., Any], **options: object) -> None:
    """As `register_jitable`, which would compile the function again for each size of integer that it is given."""
    with suppress(AttributeError, ValueError):
        compiled = njit(**options)(function)
        typed = compiled.get_call_template
        compiled.get_call_template = lambda args, *rest: typed(tuple(map(_widest, args)), *rest)
        vars(function).update(_numba_type_=typeof(compiled), compiled=compiled)  # the type holds it weakly
        typeof(function)  # raises unless Numba heeds the attribute
        return
    register_jitable(**options)(function)


def guard_cache(
    compiled: Any, on_unreadable: Callable[[], None], on_unwritable: Callable[[str], None]
) -> None:
    """Make a damaged cache file count as a miss, and a failed write as none. Numba raises both to the caller."""

    def load_or_miss(*arguments: object) -> object:
        try:
            return load(*arguments)
        except Exception:  # unpickling damaged bytes can raise anything
            on_unreadable()
            return None

    def try_to_save(*arguments: object) -> None:
        try:
            save(*arguments)
        except Exception as error:  # it also reads the index, which may be damaged and not ours to remove
            on_unwritable(getattr(error, "strerror", None) or str(error))

    with suppress(AttributeError):
        files = compiled._cache
        load, save = _quick_loader(files), files.save_overload
        files.load_overload, files.save_overload = load_or_miss, try_to_save


def _quick_loader(files: Any) -> Any:
    """Numba imports its whole compiler and SciPy before it reads the cache, which doubles a process's start.

    Machine code that hashes nothing needs only the runtime's symbols. On a miss, the compiler loads the rest.
    """
    with suppress(ImportError, AttributeError):
        from numba.core.runtime import rtsys

        initialise, load = rtsys.initialize, files._load_overload

        def load_quickly(signature: object, context: object) -> object:
            initialise(context)
            return load(signature, context)

        return load_quickly
    return files.load_overload


def types_of(arguments: tuple[object, ...]) -> tuple[object, ...]:
    return tuple(map(typeof, arguments))


def machine_code(compiled: Any, signature: tuple[object, ...]) -> Any:
    """For arguments of just these types. Finding the types of tables anew would take longer than many a call."""
    return compiled.compile(signature) or compiled


def wrapped(number: int) -> int:
    """As a signed integer of 64 bits, which in compiled code it is already."""
    return (int(number) + 2**63) % 2**64 - 2**63


@overload(wrapped, strict=False)  # type: ignore[untyped-decorator]
def _wrapped(number: Any) -> Any:
    return lambda number: number


def _widest(kind: Any) -> Any:
    return types.int64 if isinstance(kind, types.Integer) else types.unliteral(kind)


def unchanged(tables: Any) -> Any:
    return tables


try:
    from numba.core.cgutils import alloca_once_value, gep_inbounds
    from numba.core.imputils import impl_ret_borrowed
    from numba.core.typing.templates import AttributeTemplate
    from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model

    class Reference(types.Type):  # type: ignore[misc]
        """A pointer to a named tuple, with the tuple's fields as its attributes."""

        def __init__(self, target: Any) -> None:
            self.target = target
            super().__init__(f"reference to {target}")

        @property
        def mangling_args(self) -> tuple[str, tuple[str]]:
            # Symbols would otherwise spell out every field of every table.
            return "reference", (self.target.instance_class.__name__,)

    @register_model(Reference)
    class _Model(models.PrimitiveModel):  # type: ignore[misc]
        def __init__(self, manager: Any, kind: Reference) -> None:
            super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())

    @infer_getattr
    class _Fields(AttributeTemplate):  # type: ignore[misc]
        key = Reference

        def generic_resolve(self, kind: Reference, name: str) -> Any:
            return kind.target[kind.target.fields.index(name)]

    @lower_getattr_generic(Reference)  # type: ignore[untyped-decorator]
    def _load_field(context: Any, builder: Any, kind: Reference, value: Any, name: str) -> Any:
        place = kind.target.fields.index(name)
        field = builder.load(gep_inbounds(builder, value, 0, place))
        return impl_ret_borrowed(context, builder, kind.target[place], field)  # counts it, if `_nrt` is on

    def _on_stack(typing: Any, tables: Any) -> Any:
        return Reference(tables)(tables), lambda _, builder, __, args: alloca_once_value(builder, args[0])

    reference = unchanged if config.DISABLE_JIT else intrinsic(_on_stack)
except (ImportError, AttributeError):
    # The public way to pass tables as one pointer. It allocates, so it needs reference counts.
    del _PRIVATE_OPTIONS["_nrt"]
    reference = unchanged

    @structref.register
    class _Struct(types.StructRef):  # type: ignore[misc]
        @property
        def mangling_args(self) -> tuple[str, tuple[int]]:
            return "struct", (len(self.field_dict),)

    @overload(reference)  # type: ignore[untyped-decorator]
    def _on_heap(tables: Any) -> Any:
        proxy = type("Proxy", (structref.StructRefProxy,), {})
        structref.define_constructor(proxy, _Struct, tables.fields)

        def construct(tables: Any) -> Any:
            return proxy(*tables)

        return construct
