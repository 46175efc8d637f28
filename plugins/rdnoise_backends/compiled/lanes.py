"""SIMD vectors as a numba type.

Arithmetic on `Lanes` becomes LLVM vector instructions, which LLVM fits to the processor at hand. A kernel
written in them is vectorised whatever the kinetics, with no remainder loop and no test for aliasing. A plain
number beside a vector is converted to its element type, so a float32 kernel stays in float32.
"""

import operator
import platform
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypeVar, cast

import numba
from llvmlite import binding, ir
from numba import extending, types

Vector: TypeAlias = Any
Pointer: TypeAlias = Any
_Function = TypeVar("_Function", bound=Callable[..., Any])


def _has_avx512() -> bool:
    """Whether numba's settings and the processor allow AVX-512 instructions."""
    if numba.config.CPU_FEATURES:
        return "+avx512f" in numba.config.CPU_FEATURES
    if not numba.config.ENABLE_AVX:
        return False
    try:
        features = binding.get_host_cpu_features()
    except RuntimeError:  # LLVM cannot list the features of every processor
        return False
    return bool(features.get("avx512f"))


WIDTH = 16 if _has_avx512() else 8
"""The cells in one vector of a field."""

WIDE = 16
"""The cells in one vector of random numbers, whose long chains of operations need company to fill a core."""

_FAST_MATH = ("contract", "nsz", "arcp")  # and no more, so that NaN and infinity can still be seen
_JIT_OPTIONS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
_I32 = ir.IntType(32)


def inline(function: _Function) -> _Function:
    """Compile `function` into each of its callers."""
    return cast(_Function, numba.njit(forceinline=True, **_JIT_OPTIONS)(function))


def out_of_line(function: _Function) -> _Function:
    """Compile `function` once, for a loop that needs all the registers to itself."""
    return cast(_Function, numba.njit(**_JIT_OPTIONS)(function))


def _intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], extending.intrinsic(definition))


class Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, element: Any, count: int) -> None:
        self.element, self.count = element, count
        super().__init__(name=f"Lanes({element} x {count})")

    def of(self, element: Any) -> "Lanes":
        return Lanes(element, self.count)


class _LanesModel(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.element).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.count))


extending.register_model(Lanes)(_LanesModel)


def _first_vector(*kinds: Any) -> Any:
    return next((kind for kind in kinds if isinstance(kind, Lanes)), None)


def _broadcast(context: Any, builder: Any, value: Any, kind: Any, lanes: Lanes) -> Any:
    """`value` as a vector: itself if it is one, else a copy in every lane."""
    if isinstance(kind, Lanes):
        return value
    blank = ir.Constant(context.get_value_type(lanes), ir.Undefined)
    first = builder.insert_element(blank, context.cast(builder, value, kind, lanes.element), _I32(0))
    return builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(_I32, lanes.count), None))


def _define_operator(operation: Any, real: Callable[..., Any] | None, whole: str | None, test: bool = False) -> None:
    """Teach numba one binary operator, as an instruction for real lanes and one for whole ones."""

    def result(a: Any, b: Any) -> Lanes | None:
        lanes = _first_vector(a, b)
        return lanes.of(types.boolean) if lanes and test else cast("Lanes | None", lanes)

    def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        lanes = _first_vector(*signature.args)
        a, b = (_broadcast(context, builder, *pair, lanes) for pair in zip(values, signature.args, strict=True))
        if real and isinstance(lanes.element, types.Float):
            return real(builder, a, b)
        return getattr(builder, str(whole))(a, b)

    extending.type_callable(operation)(lambda context: result)
    for pair in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
        extending.lower_builtin(operation, *pair)(lower)


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_FAST_MATH)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: (builder.fcmp_unordered if sign == "!=" else builder.fcmp_ordered)(sign, a, b)


for _name, _real, _whole in (("add", "fadd", "add"), ("sub", "fsub", "sub"), ("mul", "fmul", "mul")):
    _define_operator(getattr(operator, _name), _arithmetic(_real), _whole)
_define_operator(operator.truediv, _arithmetic("fdiv"), None)
for _name, _whole in {"and_": "and_", "or_": "or_", "xor": "xor", "lshift": "shl", "rshift": "lshr"}.items():
    _define_operator(getattr(operator, _name), None, _whole)
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _define_operator(getattr(operator, _name), _comparison(_sign), None, test=True)


def _llvm_function(name: str) -> Callable[..., Any]:
    """The function that LLVM calls `llvm.<name>`, lane by lane."""

    def definition(typing: Any, x: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
            vector = values[0].type
            full_name = f"llvm.{name}.v{x.count}f{x.element.bitwidth}"
            function = builder.module.declare_intrinsic(full_name, fnty=ir.FunctionType(vector, [vector]))
            return builder.call(function, values)

        return x(x), lower

    return _intrinsic(definition)


sqrt, absolute, floor, sin, cos = (_llvm_function(name) for name in ("sqrt", "fabs", "floor", "sin", "cos"))


@_intrinsic
def where(typing: Any, condition: Any, yes: Any, no: Any) -> Any:
    """`yes` in the lanes where `condition` holds, else `no`. One of the two must be a vector."""
    lanes = _first_vector(yes, no)

    def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        choices = (_broadcast(context, builder, values[i], signature.args[i], lanes) for i in (1, 2))
        return builder.select(values[0], *choices)

    return lanes(condition, yes, no), lower


@_intrinsic
def full_like(typing: Any, model: Any, value: Any) -> Any:
    """A vector like `model` with `value` in every lane."""
    return model(model, value), lambda context, builder, _, values: _broadcast(
        context, builder, values[1], value, model
    )


@_intrinsic
def consecutive(typing: Any, start: Any) -> Any:
    """The `WIDE` words start, start + 1, …"""
    lanes = Lanes(types.uint32, WIDE)

    def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        offsets = ir.Constant(context.get_value_type(lanes), list(range(WIDE)))
        return builder.add(_broadcast(context, builder, values[0], start, lanes), offsets)

    return lanes(start), lower


@_intrinsic
def convert(typing: Any, x: Any, dtype: Any) -> Any:
    """The values of `x` in another type. Words count as signed, which processors convert faster."""
    lanes = x.of(dtype.dtype)

    def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        real = isinstance(x.element, types.Float)
        return (builder.fpext if real else builder.sitofp)(values[0], context.get_value_type(lanes))

    return lanes(x, dtype), lower


@_intrinsic
def bits(typing: Any, x: Any) -> Any:
    """The bits of real lanes, as unsigned words of the same width."""
    lanes = x.of(getattr(types, f"uint{x.element.bitwidth}"))
    return lanes(x), _reinterpret


@_intrinsic
def from_bits(typing: Any, x: Any) -> Any:
    """The real lanes with these bits."""
    lanes = x.of(getattr(types, f"float{x.element.bitwidth}"))
    return lanes(x), _reinterpret


def _reinterpret(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
    return builder.bitcast(values[0], context.get_value_type(signature.return_type))


@_intrinsic
def is_single(typing: Any, x: Any) -> Any:
    """Whether `x` is float32: a constant, so that a branch on it costs nothing."""
    return types.boolean(x), lambda context, *_: context.get_constant(types.boolean, x.element.bitwidth == 32)


def polynomial(coefficient: Callable[[int], float], single: int, double: int) -> Callable[..., Any]:
    """The function Σ coefficient(k)·xᵏ, with `single` terms in float32 and `double` in float64."""

    def definition(typing: Any, x: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
            terms = single if x.element.bitwidth == 32 else double
            *rest, total = (ir.Constant(values[0].type, [coefficient(k)] * x.count) for k in range(terms))
            for term in reversed(rest):
                total = builder.fadd(builder.fmul(total, values[0], flags=_FAST_MATH), term, flags=_FAST_MATH)
            return total

        return x(x), lower

    return _intrinsic(definition)


@_intrinsic
def pointer(typing: Any, array: Any) -> Any:
    """The address of an array's first element. Unlike an array, it is passed on with no reference count."""

    def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        return context.make_array(array)(context, builder, values[0]).data

    return types.CPointer(array.dtype)(array), lower


@_intrinsic
def offset(typing: Any, start: Any, index: Any) -> Any:
    """The address of `start[index]`."""
    return start(start, types.intp), lambda context, builder, _, values: builder.gep(values[0], [values[1]])


def _vector_address(context: Any, builder: Any, values: Sequence[Any], lanes: Lanes) -> Any:
    return builder.bitcast(builder.gep(values[0], [values[1]]), context.get_value_type(lanes).as_pointer())


@_intrinsic
def load(typing: Any, start: Any, index: Any) -> Any:
    """The `WIDTH` values from `start[index]` on."""
    lanes = Lanes(start.dtype, WIDTH)

    def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        return builder.load(_vector_address(context, builder, values, lanes), align=4)

    return lanes(start, types.intp), lower


@_intrinsic
def store(typing: Any, start: Any, index: Any, lanes: Any) -> Any:
    """Write a vector to `start[index]` and on."""

    def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        builder.store(values[2], _vector_address(context, builder, values, lanes), align=4)
        return context.get_dummy_value()

    return types.void(start, types.intp, lanes), lower


@_intrinsic
def exchange_mode(typing: Any, keep: Any, switch_on: Any) -> Any:
    """Set this thread's floating-point mode to `mode & keep | switch_on`, and return what it was.

    Only x86 needs it, because only there are denormal numbers slow. Elsewhere it does nothing.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        if platform.machine().lower() not in ("x86_64", "amd64"):
            return _I32(0)
        with builder.goto_entry_block():  # an allocation there is part of the fixed stack frame
            slot = builder.alloca(_I32)
            builder.store(_I32(0), slot)
        address = builder.bitcast(slot, ir.IntType(8).as_pointer())
        function_type = ir.FunctionType(ir.VoidType(), [address.type])
        get_mode = builder.module.declare_intrinsic("llvm.x86.sse.stmxcsr", fnty=function_type)
        set_mode = builder.module.declare_intrinsic("llvm.x86.sse.ldmxcsr", fnty=function_type)
        builder.call(get_mode, [address])
        before = builder.load(slot)
        builder.store(builder.or_(builder.and_(before, values[0]), values[1]), slot)
        builder.call(set_mode, [address])
        return before

    return types.uint32(types.uint32, types.uint32), lower
