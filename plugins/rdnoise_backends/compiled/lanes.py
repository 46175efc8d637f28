"""This module defines SIMD vectors as a numba type.

Arithmetic on `Lanes` becomes LLVM vector instructions, which LLVM fits to the processor at hand. A kernel
written in them is vectorised whatever the kinetics, with no remainder loop and no test for aliasing. A plain
number beside a vector is converted to its element type, so a float32 kernel stays in float32.
"""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypeVar, cast

import numba
from llvmlite import binding, ir
from numba import extending, types

Vector: TypeAlias = Any
Pointer: TypeAlias = Any
_Function = TypeVar("_Function", bound=Callable[..., Any])

_Emitter: TypeAlias = Callable[[Any, Any, Any], Any]
"""An emitter takes an `ir.IRBuilder` and two operands, and emits one instruction."""


def _has_avx512() -> bool:
    """Return whether numba's settings and the processor allow AVX-512 instructions."""
    if numba.config.CPU_FEATURES:
        return "+avx512dq" in numba.config.CPU_FEATURES
    if not numba.config.ENABLE_AVX:
        return False
    try:
        features = binding.get_host_cpu_features()
    except RuntimeError:  # LLVM cannot list the features of every processor
        return False
    return bool(features.get("avx512dq"))


WIDTH = 16 if _has_avx512() else 8
"""A vector of a field holds this many cells, or this many runs."""

WIDE = 16
"""A vector of random numbers holds this many cells.

The generator is a long chain of dependent operations, so a core is kept busy only by many of them side by side.
"""

_FAST_MATH = ("nsz",)  # and no more, so that NaN can still be seen, and rounding does not depend on the loop around it
_JIT_OPTIONS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
_I32 = ir.IntType(32)


def inline(function: _Function) -> _Function:
    """Compile `function` into each of its callers."""
    return cast(_Function, numba.njit(forceinline=True, **_JIT_OPTIONS)(function))


def out_of_line(function: _Function) -> _Function:
    """Compile `function` separately from its callers, for a loop that needs all the registers to itself."""
    return cast(_Function, numba.njit(**_JIT_OPTIONS)(function))


def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """Apply `numba.extending.intrinsic`, with a type that mypy can check.

    `definition` takes numba's typing context and the arguments' types. It returns the signature, and a function
    that emits the LLVM instructions.
    """
    return cast(Callable[..., Any], extending.intrinsic(definition))


class Lanes(types.Type):  # type: ignore[misc]
    """This numba type describes a vector of `count` numbers of the type `element`."""

    def __init__(self, element: Any, count: int) -> None:
        self.element = element
        self.count = count
        super().__init__(name=f"Lanes({element} x {count})")

    def of(self, element: Any) -> "Lanes":
        """Return the type of a vector of the same length with another type of element."""
        return Lanes(element, self.count)


class _LanesModel(extending.models.PrimitiveModel):  # type: ignore[misc]
    """This model tells numba to represent `Lanes` as an LLVM vector."""

    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.element).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.count))


extending.register_model(Lanes)(_LanesModel)


def _first_vector(*kinds: Any) -> Any:
    """Return the first of these numba types that is `Lanes`, or None."""
    return next((kind for kind in kinds if isinstance(kind, Lanes)), None)


def _broadcast(context: Any, builder: Any, value: Any, kind: Any, lanes: Lanes) -> Any:
    """Return a vector `value` unchanged, or copy a number into every lane."""
    if isinstance(kind, Lanes):
        return value
    blank = ir.Constant(context.get_value_type(lanes), ir.Undefined)
    first = builder.insert_element(blank, context.cast(builder, value, kind, lanes.element), _I32(0))
    return builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(_I32, lanes.count), None))


def _define_operator(
    operation: Any, *, real: _Emitter | None = None, integer: _Emitter | None = None, boolean_result: bool = False
) -> None:
    """Define a binary operator in numba for two vectors, or for a vector and a number.

    `real` emits the instruction for floating-point lanes, and `integer` does so for integer and boolean lanes.
    """

    def result_type(a: Any, b: Any) -> Any:
        lanes = _first_vector(a, b)
        if lanes is not None and boolean_result:
            return lanes.of(types.boolean)
        return lanes

    def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        lanes = _first_vector(*signature.args)
        emit = real if isinstance(lanes.element, types.Float) else integer
        if emit is None:
            raise TypeError(f"{operation.__name__} is not defined for {lanes}")
        a = _broadcast(context, builder, values[0], signature.args[0], lanes)
        b = _broadcast(context, builder, values[1], signature.args[1], lanes)
        return emit(builder, a, b)

    extending.type_callable(operation)(lambda context: result_type)
    for pair in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
        extending.lower_builtin(operation, *pair)(lower)


def _fast(instruction: Callable[..., Any]) -> _Emitter:
    """Return a floating-point instruction of `ir.IRBuilder`, with the fast-math flags set."""
    return functools.partial(instruction, flags=_FAST_MATH)


def _comparison(sign: str) -> _Emitter:
    """Return a comparison of floating-point lanes. As in NumPy, only != is true where a lane holds NaN."""
    compare = ir.IRBuilder.fcmp_unordered if sign == "!=" else ir.IRBuilder.fcmp_ordered
    return lambda builder, a, b: compare(builder, sign, a, b)


def _equal_words(builder: Any, a: Any, b: Any) -> Any:
    return builder.icmp_unsigned("==", a, b)


extending.type_callable(operator.neg)(lambda context: _first_vector)
extending.lower_builtin(operator.neg, Lanes)(lambda context, builder, signature, values: builder.fneg(values[0]))
_define_operator(operator.add, real=_fast(ir.IRBuilder.fadd), integer=ir.IRBuilder.add)
_define_operator(operator.sub, real=_fast(ir.IRBuilder.fsub), integer=ir.IRBuilder.sub)
_define_operator(operator.mul, real=_fast(ir.IRBuilder.fmul), integer=ir.IRBuilder.mul)
_define_operator(operator.truediv, real=_fast(ir.IRBuilder.fdiv))
_define_operator(operator.and_, integer=ir.IRBuilder.and_)
_define_operator(operator.or_, integer=ir.IRBuilder.or_)
_define_operator(operator.xor, integer=ir.IRBuilder.xor)
_define_operator(operator.lshift, integer=ir.IRBuilder.shl)
_define_operator(operator.rshift, integer=ir.IRBuilder.lshr)
_define_operator(operator.lt, real=_comparison("<"), boolean_result=True)
_define_operator(operator.le, real=_comparison("<="), boolean_result=True)
_define_operator(operator.gt, real=_comparison(">"), boolean_result=True)
_define_operator(operator.ge, real=_comparison(">="), boolean_result=True)
_define_operator(operator.eq, real=_comparison("=="), integer=_equal_words, boolean_result=True)
_define_operator(operator.ne, real=_comparison("!="), boolean_result=True)


def _llvm_function(name: str) -> Callable[..., Any]:
    """Return the function that LLVM calls `llvm.<name>`, lane by lane."""

    def definition(typing: Any, x: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
            vector = values[0].type
            full_name = f"llvm.{name}.v{x.count}f{x.element.bitwidth}"
            function = builder.module.declare_intrinsic(full_name, fnty=ir.FunctionType(vector, [vector]))
            return builder.call(function, values)

        return x(x), lower

    return intrinsic(definition)


sqrt = _llvm_function("sqrt")
absolute = _llvm_function("fabs")
floor = _llvm_function("floor")
sin = _llvm_function("sin")
cos = _llvm_function("cos")


def _emit_fma(builder: Any, lanes: Lanes, *operands: Any) -> Any:
    vector = operands[0].type
    name = f"llvm.fmuladd.v{lanes.count}f{lanes.element.bitwidth}"
    return builder.call(builder.module.declare_intrinsic(name, fnty=ir.FunctionType(vector, [vector] * 3)), operands)


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a·b + c, rounded once where the processor can. At least one argument must be a vector."""
    lanes = _first_vector(a, b, c)

    def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return _emit_fma(builder, lanes, *(_broadcast(context, builder, value, kind, lanes) for value, kind in pairs))

    return lanes(a, b, c), lower


@intrinsic
def where(typing: Any, condition: Any, yes: Any, no: Any) -> Any:
    """Return `yes` in the lanes where `condition` holds, and `no` elsewhere. `yes` or `no` must be a vector."""
    lanes = _first_vector(yes, no)

    def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        choices = (_broadcast(context, builder, values[i], signature.args[i], lanes) for i in (1, 2))
        return builder.select(values[0], *choices)

    return lanes(condition, yes, no), lower


@intrinsic
def all_of(typing: Any, condition: Any) -> Any:
    """Return whether a condition holds in every lane."""

    def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        word = ir.IntType(condition.count)
        return builder.icmp_unsigned("==", builder.bitcast(values[0], word), word(-1))

    return types.boolean(condition), lower


@intrinsic
def full_like(typing: Any, like: Any, value: Any) -> Any:
    """Return a vector of the same type as `like`, with `value` in every lane."""

    def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        return _broadcast(context, builder, values[1], value, like)

    return like(like, value), lower


@intrinsic
def consecutive(typing: Any, start: Any) -> Any:
    """Return a vector of the `WIDE` unsigned 32-bit words start, start + 1, …"""
    lanes = Lanes(types.uint32, WIDE)

    def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        offsets = ir.Constant(context.get_value_type(lanes), list(range(WIDE)))
        return builder.add(_broadcast(context, builder, values[0], start, lanes), offsets)

    return lanes(start), lower


@intrinsic
def convert(typing: Any, x: Any, dtype: Any) -> Any:
    """Convert `x` to the floating-point type `dtype`. Words count as signed, which processors convert faster."""
    lanes = x.of(dtype.dtype)

    def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        instruction = builder.fpext if isinstance(x.element, types.Float) else builder.sitofp
        return instruction(values[0], context.get_value_type(lanes))

    return lanes(x, dtype), lower


@intrinsic
def bits(typing: Any, x: Any) -> Any:
    """Return the bits of real lanes, as unsigned words of the same width."""
    lanes = x.of(getattr(types, f"uint{x.element.bitwidth}"))
    return lanes(x), _reinterpret


@intrinsic
def from_bits(typing: Any, x: Any) -> Any:
    """Return the real lanes with these bits."""
    lanes = x.of(getattr(types, f"float{x.element.bitwidth}"))
    return lanes(x), _reinterpret


def _reinterpret(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
    """Emit a cast that keeps the bits of the argument and gives them the signature's return type."""
    return builder.bitcast(values[0], context.get_value_type(signature.return_type))


@intrinsic
def is_single(typing: Any, x: Any) -> Any:
    """Return whether `x` is float32. The answer is a constant, so a branch on it costs nothing."""

    def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        return context.get_constant(types.boolean, x.element.bitwidth == 32)

    return types.boolean(x), lower


def polynomial(coefficient: Callable[[int], float], single: int, double: int) -> Callable[..., Any]:
    """Return the function Σ coefficient(k)·xᵏ, with `single` terms in float32 and `double` in float64."""

    def definition(typing: Any, x: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
            terms = single if x.element.bitwidth == 32 else double
            *rest, total = (ir.Constant(values[0].type, [coefficient(k)] * x.count) for k in range(terms))
            for term in reversed(rest):
                total = _emit_fma(builder, x, total, values[0], term)
            return total

        return x(x), lower

    return intrinsic(definition)


@intrinsic
def pointer(typing: Any, array: Any) -> Any:
    """Return the address of an array's first element. Unlike an array, an address needs no reference count."""

    def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        return context.make_array(array)(context, builder, values[0]).data

    return types.CPointer(array.dtype)(array), lower


@intrinsic
def offset(typing: Any, start: Any, index: Any) -> Any:
    """Return the address of `start[index]`."""

    def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        return builder.gep(values[0], [values[1]])

    return start(start, types.intp), lower


def _vector_address(context: Any, builder: Any, values: Sequence[Any], lanes: Lanes) -> Any:
    """Emit the address of `values[0][values[1]]`, as a pointer to a vector."""
    return builder.bitcast(builder.gep(values[0], [values[1]]), context.get_value_type(lanes).as_pointer())


@intrinsic
def load(typing: Any, start: Any, index: Any) -> Any:
    """Return the `WIDTH` values from `start[index]` on."""
    lanes = Lanes(start.dtype, WIDTH)

    def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        return builder.load(_vector_address(context, builder, values, lanes), align=4)

    return lanes(start, types.intp), lower


@intrinsic
def store(typing: Any, start: Any, index: Any, lanes: Any) -> Any:
    """Write a vector to `start[index]` and on."""

    def lower(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        builder.store(values[2], _vector_address(context, builder, values, lanes), align=4)
        return context.get_dummy_value()

    return types.void(start, types.intp, lanes), lower
