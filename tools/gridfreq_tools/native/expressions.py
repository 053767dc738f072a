"""Type-checks a kernel's expressions and spells them in C."""

import ast
import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from gridfreq_tools.native.model import (
    ARRAYS,
    BuildError,
    Constant,
    Function,
    Module,
    Variable,
    literal,
)

if TYPE_CHECKING:
    from gridfreq_tools.native.translate import Kernel

# Where C's operator means something else than Python's, kernel.h has a function.
_OPERATORS: dict[type[ast.operator], tuple[str, tuple[str, ...], Callable[[int, int], int]]] = {
    ast.Add: ("+", ("int", "float"), operator.add),
    ast.Sub: ("-", ("int", "float"), operator.sub),
    ast.Mult: ("*", ("int", "float"), operator.mul),
    ast.Div: ("/", ("float",), operator.truediv),
    ast.FloorDiv: ("gf_floordiv", ("int",), operator.floordiv),
    ast.Mod: ("gf_mod", ("int",), operator.mod),
    ast.LShift: ("gf_shl", ("int",), lambda value, count: value << min(count, 32)),
    ast.RShift: ("gf_shr", ("int",), operator.rshift),
    ast.BitAnd: ("&", ("int",), operator.and_),
    ast.BitOr: ("|", ("int",), operator.or_),
    ast.BitXor: ("^", ("int",), operator.xor),
}
_COMPARISONS = {
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
    ast.Eq: "==",
    ast.NotEq: "!=",
}
_BUILTINS = {
    ("abs", "int"): ("int", "gf_abs({})"),
    ("abs", "float"): ("float", "gf_fabs({})"),
    ("min", "int", "int"): ("int", "gf_min({}, {})"),
    ("max", "int", "int"): ("int", "gf_max({}, {})"),
    ("min", "float", "float"): ("float", "gf_fmin({}, {})"),
    ("max", "float", "float"): ("float", "gf_fmax({}, {})"),
    ("sqrt", "float"): ("float", "gf_sqrt({})"),
    ("float", "int"): ("float", "gf_float({})"),
    ("int", "float"): ("int", "gf_int({})"),
    ("int", "bool"): ("int", "(int32_t)({})"),
}
_LARGEST_CHECKED_AT_ENTRY = 2**20 - 1


@dataclass(frozen=True)
class Value:
    type: str
    text: str
    compound: bool = False  # Whether it needs parentheses as an operand.
    known: int | None = None  # The value of a constant int expression.
    reads: frozenset[str] = frozenset()  # The arrays that evaluating it reads and writes.
    writes: frozenset[str] = frozenset()

    @property
    def operand(self) -> str:
        return f"({self.text})" if self.compound else self.text


class ExpressionTranslator:
    def __init__(self, kernel: "Kernel", module: Module) -> None:
        self.kernel = kernel
        self.module = module
        self.variables: dict[str, Variable] = {}
        self.local_names: set[str] = set()

    def value(self, node: ast.expr, wanted: str | None = None) -> Value:
        value = self._value(node)
        if value.type == "None" or wanted not in (None, value.type):
            raise self.module.error(node, f"expected {wanted or 'a value'}, not {value.type}")
        return value

    def condition(self, node: ast.expr) -> Value:
        """Translate what is only tested for truth, where an int will do as well as a bool."""
        if isinstance(node, ast.BoolOp):
            return _logic(node, [self.condition(part) for part in node.values])
        value = self.value(node)
        if value.type == "int":
            return _combine("bool", f"{value.operand} != 0", [value], compound=True)
        if value.type != "bool":
            raise self.module.error(node, "compare a float to test it")
        return value

    def item(self, node: ast.Subscript) -> tuple[Variable, Value, str]:
        """Give the array, the index, and the C that names the item."""
        array, index = self.array(node.value), self.value(node.slice, "int")
        if index.known is None or abs(index.known) >= _LARGEST_CHECKED_AT_ENTRY:
            place = f"GF_INDEX({index.text}, {array.c_length})"
        else:
            array.min_length = max(array.min_length, index.known + 1, -index.known)
            place = index.text if index.known >= 0 else f"{array.c_length} + {index.operand}"
        return array, index, f"{array.c_name}[{place}]"

    def array(self, node: ast.expr) -> Variable:
        variable = self.variables.get(node.id) if isinstance(node, ast.Name) else None
        if variable is None or variable.type not in ARRAYS:
            raise self.module.error(node, f"{ast.unparse(node)} is not an array parameter")
        return variable

    def call(self, node: ast.Call) -> Value:
        if node.keywords or not isinstance(node.func, ast.Name) or node.func.id in self.local_names:
            raise self.module.error(node, "call a function by name, with positional arguments")
        name = node.func.id
        if name == "sqrt" and name not in self.module.names:
            raise self.module.error(node, "import sqrt from gridfreq.kernels.subset")
        callee = self.module.names.get(name, name)
        if isinstance(callee, Function):
            return self._call_function(node, callee)
        if callee == "len" and len(node.args) == 1:
            return Value("int", self.array(node.args[0]).c_length)
        values = self.unordered(node, [self.value(argument) for argument in node.args])
        types = [value.type for value in values]
        if not isinstance(callee, str) or (callee, *types) not in _BUILTINS:
            raise self.module.error(node, f"there is no {name}({', '.join(types)})")
        result, template = _BUILTINS[(callee, *types)]
        return _combine(result, template.format(*(value.text for value in values)), values)

    def unordered(self, node: ast.AST, values: list[Value]) -> list[Value]:
        """Refuse operands whose order matters, because C may take them in any order."""
        for position, writer in enumerate(values):
            for other in values[:position] + values[position + 1 :]:
                if shared := writer.writes & (other.reads | other.writes):
                    message = f"a call here changes {min(shared)}, which is also used beside it"
                    raise self.module.error(node, message + ": assign its result to a local first")
        return values

    def unsupported(self, node: ast.AST) -> BuildError:
        first_line = ast.unparse(node).splitlines()[0]
        return self.module.error(node, f"`{first_line}` is outside the kernel subset")

    def _value(self, node: ast.expr) -> Value:
        match node:
            case ast.Constant(bool(truth)):
                return Value("bool", str(truth).lower())
            case ast.Constant(int(number) | float(number)):
                return self._number(node, number)
            case ast.UnaryOp(ast.USub(), ast.Constant(int(number) | float(number))):
                return self._number(node, -number)
            case ast.Name(name):
                return self._name(node, name)
            case ast.Subscript():
                array, index, text = self.item(node)
                item = _combine(ARRAYS[array.type].item, text, [index])
                return replace(item, reads=item.reads | {array.name})
            case ast.BinOp(op=op) if type(op) in _OPERATORS:
                return self._binary(node)
            case ast.UnaryOp():
                return self._unary(node)
            case ast.BoolOp(values=parts):
                return _logic(node, [self.value(part, "bool") for part in parts])
            case ast.Compare(ops=ops) if all(type(op) in _COMPARISONS for op in ops):
                return self._compare(node)
            case ast.IfExp():
                test, yes = self.condition(node.test), self.value(node.body)
                no = self.value(node.orelse, yes.type)
                text = f"{test.operand} ? {yes.operand} : {no.operand}"
                return _combine(yes.type, text, [test, yes, no], compound=True)
            case ast.Call():
                return self.call(node)
        raise self.unsupported(node)

    def _number(self, node: ast.AST, number: int | float) -> Value:
        try:
            text = literal(number)
        except OverflowError as error:
            raise self.module.error(node, str(error)) from None
        if isinstance(number, int):
            return Value("int", text, number < 0, number)
        return Value("float", text, text.startswith("-"))

    def _name(self, node: ast.AST, name: str) -> Value:
        if variable := self.variables.get(name):
            if variable.type in ARRAYS:
                raise self.module.error(node, f"the array {name} can only be indexed or passed on")
            return Value(variable.type, variable.c_name)
        constant = self.module.names.get(name)
        if name in self.local_names or not isinstance(constant, Constant):
            raise self.module.error(node, f"{name} has no value here")
        self.kernel.used_constants[constant.c_name] = constant
        return replace(self._number(node, constant.value), text=constant.c_name, compound=False)

    def _unary(self, node: ast.UnaryOp) -> Value:
        if isinstance(node.op, ast.Not):
            value = self.condition(node.operand)
            return _combine("bool", f"!{value.operand}", [value], compound=True)
        value = self.value(node.operand, "int" if isinstance(node.op, ast.Invert) else None)
        if isinstance(node.op, ast.UAdd) or value.type == "bool":
            raise self.unsupported(node)
        symbol, fold = ("-", operator.neg) if isinstance(node.op, ast.USub) else ("~", operator.inv)
        result = _combine(value.type, symbol + value.operand, [value], compound=True)
        return result if value.known is None else self._folded(node, result, fold(value.known))

    def _binary(self, node: ast.BinOp) -> Value:
        symbol, types, fold = _OPERATORS[type(node.op)]
        left, right = self.unordered(node, [self.value(node.left), self.value(node.right)])
        if left.type != right.type or left.type not in types:
            wanted = " or ".join(f"two {name}s" for name in types)
            message = f"`{ast.unparse(node)}` needs {wanted}, not {left.type} and {right.type}"
            raise self.module.error(node, message)
        if symbol.startswith("gf_"):
            result = _combine("int", f"{symbol}({left.text}, {right.text})", [left, right])
        else:
            text = f"{left.operand} {symbol} {right.operand}"
            result = _combine(left.type, text, [left, right], compound=True)
        if left.known is None or right.known is None:
            return result
        try:
            return self._folded(node, result, fold(left.known, right.known))
        except (ZeroDivisionError, ValueError) as error:
            raise self.module.error(node, str(error)) from None

    def _folded(self, node: ast.AST, value: Value, number: int) -> Value:
        return replace(value, known=self._number(node, number).known)

    def _compare(self, node: ast.Compare) -> Value:
        first = self.value(node.left)
        values = [first, *(self.value(part, first.type) for part in node.comparators)]
        if any(value.writes for value in values[1:-1]):
            raise self.module.error(node, "assign the middle of this comparison to a local first")
        self.unordered(node, values)
        pairs = zip(values, node.ops, values[1:], strict=False)
        tests = (f"{a.operand} {_COMPARISONS[type(op)]} {b.operand}" for a, op, b in pairs)
        return _combine("bool", " && ".join(tests), values, compound=True)

    def _call_function(self, node: ast.Call, callee: Function) -> Value:
        self.kernel.translate(callee, self.module, node)
        if len(node.args) != len(callee.parameters):
            message = f"{callee.node.name} takes {len(callee.parameters)} arguments"
            raise self.module.error(node, f"{message}, not {len(node.args)}")
        values = []
        reads: set[str] = set()
        writes: set[str] = set()
        for argument, parameter in zip(node.args, callee.parameters, strict=True):
            if parameter.type not in ARRAYS:
                values.append(self.value(argument, parameter.type))
                continue
            array = self.array(argument)
            if array.type != parameter.type:
                raise self.module.error(argument, f"expected {parameter.type}, not {array.type}")
            array.min_length = max(array.min_length, parameter.min_length)
            array.written |= parameter.written
            (writes if parameter.written else reads).add(array.name)
            values.append(Value(array.type, f"{array.c_name}, {array.c_length}"))
        text = f"{callee.c_name}({', '.join(value.text for value in values)})"
        call = _combine(callee.result, text, self.unordered(node, values))
        return replace(call, reads=call.reads | reads, writes=call.writes | writes)


def _logic(node: ast.BoolOp, values: list[Value]) -> Value:
    symbol = " && " if isinstance(node.op, ast.And) else " || "
    return _combine("bool", symbol.join(value.operand for value in values), values, compound=True)


def _combine(type_name: str, text: str, parts: list[Value], *, compound: bool = False) -> Value:
    reads = frozenset(name for part in parts for name in part.reads)
    writes = frozenset(name for part in parts for name in part.writes)
    return Value(type_name, text, compound, None, reads, writes)
