"""What a kernel computes with. Arithmetic on these writes LLVM instructions, and runs nothing."""

from typing import Any, ClassVar, Self

from llvmlite import ir

INTEGER = ir.IntType(64)
LANE = ir.IntType(32)


class Number:
    """An integer, a real, or a vector of reals. A real that meets a vector fills all its lanes."""

    def __init__(self, builder: ir.IRBuilder, value: ir.Value) -> None:
        self.builder = builder
        self._value = value

    @property
    def value(self) -> ir.Value:
        """Return the LLVM value that stands for the number."""
        return self._value

    def _apply(self, other: "Number | float", on_integers: str, on_reals: str) -> "Number":
        """Write a binary operation, given LLVM's names for it on integers and on reals."""
        builder = self.builder
        left = self.value
        right = other.value if isinstance(other, Number) else left.type(other)
        if left.type == INTEGER:
            return Number(builder, getattr(builder, on_integers)(left, right))
        if right.type != left.type:
            first = builder.insert_element(left.type(ir.Undefined), right, LANE(0))
            right = builder.shuffle_vector(first, first, ir.VectorType(LANE, left.type.count)(None))
        # The one liberty with rounding: a product and a sum may be fused.
        return Number(builder, getattr(builder, on_reals)(left, right, flags=["contract"]))

    def __add__(self, other: "Number | float") -> "Number":
        return self._apply(other, "add", "fadd")

    def __sub__(self, other: "Number | float") -> "Number":
        return self._apply(other, "sub", "fsub")

    def __mul__(self, other: "Number | float") -> "Number":
        return self._apply(other, "mul", "fmul")

    def __truediv__(self, other: "Number | float") -> "Number":
        return self._apply(other, "", "fdiv")

    def __floordiv__(self, other: "Number | int") -> "Number":
        return self._apply(other, "udiv", "")

    def __mod__(self, other: "Number | int") -> "Number":
        return self._apply(other, "urem", "")

    def __lt__(self, other: "Number | float") -> "Number":
        builder = self.builder
        left = self.value
        compare = builder.icmp_signed if left.type == INTEGER else builder.fcmp_ordered
        right = other.value if isinstance(other, Number) else left.type(other)
        return Number(builder, compare("<", left, right))

    def __bool__(self) -> bool:
        raise TypeError("It is not known until the kernel runs: use `Code.when`.")

    def at_most(self, limit: "Number") -> "Number":
        """Return the lesser of this number and a limit."""
        lesser = self.builder.select((self < limit).value, self.value, limit.value)
        return Number(self.builder, lesser)

    def inverse_root(self) -> "Number":
        """Return 1 / sqrt(x) of this real."""
        builder = self.builder
        value = self.value
        root = builder.call(builder.module.declare_intrinsic("llvm.sqrt", [value.type]), [value])
        return Number(builder, builder.fdiv(value.type(1), root))

    def lane(self, index: "Number") -> "Number":
        """Return one real of this vector."""
        return Number(self.builder, self.builder.extract_element(self.value, index.value))

    def after(self, index: "Number") -> "Number":
        """Return this vector with zeros in the lanes up to and including `index`."""
        builder = self.builder
        vector = self.value
        kind = ir.VectorType(INTEGER, vector.type.count)
        first = builder.insert_element(kind(ir.Undefined), index.value, LANE(0))
        last = builder.shuffle_vector(first, first, ir.VectorType(LANE, kind.count)(None))
        kept = builder.icmp_signed(">", kind(list(range(kind.count))), last)
        return Number(builder, builder.select(kept, vector, vector.type(None)))

    def interleaved(self, other: "Number") -> "Number":
        """Return two vectors' lanes by turns, as NumPy has the parts of complex numbers."""
        lanes = self.value.type.count
        order = ir.VectorType(LANE, 2 * lanes)([n // 2 + n % 2 * lanes for n in range(2 * lanes)])
        return Number(self.builder, self.builder.shuffle_vector(self.value, other.value, order))

    def total(self) -> "Number":
        """Return the sum of this vector's lanes."""
        builder = self.builder
        vector = self.value
        while vector.type.count > 1:
            half = vector.type.count // 2
            halves = (ir.VectorType(LANE, half)(list(range(n, n + half))) for n in (0, half))
            vector = builder.fadd(*(builder.shuffle_vector(vector, vector, h) for h in halves))
        return Number(builder, builder.extract_element(vector, LANE(0)))


class Integer(Number):
    """A kernel's argument that is an integer of 64 bits."""

    kind: ClassVar[ir.Type] = INTEGER


class Real(Number):
    """A kernel's argument that is a real in double precision."""

    kind: ClassVar[ir.Type] = ir.DoubleType()


class Variable(Number):
    """A number that loops and branches can change."""

    def __init__(self, start: Number) -> None:
        with start.builder.goto_entry_block():
            super().__init__(start.builder, start.builder.alloca(start.value.type))
        self.set(start)

    @property
    def value(self) -> ir.Value:
        """Return a new load of the variable's present value."""
        return self.builder.load(self._value)

    def set(self, number: Number) -> None:
        """Give the variable a new value."""
        self.builder.store(number.value, self._value)


class Array:
    """A flat array. No index is checked, so a kernel's caller checks the shapes."""

    dtype: ClassVar[str]
    element: ClassVar[ir.Type]

    def __init__(self, builder: ir.IRBuilder, pointer: ir.Value) -> None:
        self._builder = builder
        self._pointer = pointer

    def _at(self, index: Number | int) -> ir.Value:
        offset = index.value if isinstance(index, Number) else INTEGER(index)
        return self._builder.gep(self._pointer, [offset])

    def _as(self, kind: ir.Type, index: Number | int) -> Any:
        return self._builder.bitcast(self._at(index), kind.as_pointer())

    def __add__(self, start: Number | int) -> Self:
        """Return the part of the array from `start` on."""
        return type(self)(self._builder, self._at(start))

    def __getitem__(self, index: Number | int) -> Number:
        return Number(self._builder, self._builder.load(self._at(index)))

    def __setitem__(self, index: Number | int, number: Number) -> None:
        """Write one entry, or with a vector the entries from `index` on."""
        value = number.value
        self._builder.store(value, self._as(value.type, index), align=4)

    def vector(self, index: Number | int, lanes: int) -> Number:
        """Return `lanes` entries from `index` on, as a vector."""
        address = self._as(ir.VectorType(self.element, lanes), index)
        return Number(self._builder, self._builder.load(address, align=4))

    def prefetch(self, index: Number | int) -> None:
        """Begin to bring an entry into the cache. It may lie beyond the array's end."""
        address = self._as(ir.IntType(8), index)
        kind = ir.FunctionType(ir.VoidType(), [address.type, LANE, LANE, LANE])
        intrinsic = self._builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        self._builder.call(intrinsic, [address, LANE(0), LANE(2), LANE(1)])  # to read, as data

    def zeros(self, lanes: int) -> Number:
        """Return a vector of zeros in the array's precision."""
        return Number(self._builder, ir.VectorType(self.element, lanes)(None))


class Doubles(Array):
    """An array of float64."""

    dtype = "float64"
    element = ir.DoubleType()

    @classmethod
    def at(cls, address: Number) -> Self:
        """Return the array that begins at an address."""
        builder = address.builder
        return cls(builder, builder.inttoptr(address.value, cls.element.as_pointer()))


class Singles(Array):
    """An array of float32."""

    dtype = "float32"
    element = ir.FloatType()


class Indices(Array):
    """An array of int64."""

    dtype = "int64"
    element = INTEGER
