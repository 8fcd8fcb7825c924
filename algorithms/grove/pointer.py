"""Pass a named tuple of tables between compiled functions as one pointer.

Numba passes a tuple as all its fields, and an array as seven or more words. For some twenty tables
that is most of the cost of a call, and much of the time spent compiling.
"""

from collections.abc import Callable
from typing import Any

from numba import config, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class _Pointer(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"pointer to {target}")

    @property
    def mangling_args(self) -> tuple[str, tuple[int]]:
        return "pointer", (self.target._code,)


@register_model(_Pointer)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Pointer) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Pointer

    def generic_resolve(self, kind: _Pointer, name: str) -> Any:
        return kind.target[kind.target.fields.index(name)]


@lower_getattr_generic(_Pointer)  # type: ignore[untyped-decorator]
def _field(context: Any, builder: Any, kind: _Pointer, value: Any, name: str) -> Any:
    return builder.load(cgutils.gep_inbounds(builder, value, 0, kind.target.fields.index(name)))


def _on_stack(typing: Any, tables: Any) -> Any:
    return _Pointer(tables)(tables), lambda _, builder, __, args: cgutils.alloca_once_value(builder, args[0])


# A stand-in with the same fields, good until the compiled function that asks for it returns.
pointer: Callable[[Any], Any] = (lambda tables: tables) if config.DISABLE_JIT else intrinsic(_on_stack)
