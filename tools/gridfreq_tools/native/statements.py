"""Translates one function of a kernel, statement by statement."""

import ast
import re
from typing import TYPE_CHECKING

from gridfreq_tools.native.expressions import ExpressionTranslator, Value
from gridfreq_tools.native.model import ARRAYS, SCALARS, Function, Variable

if TYPE_CHECKING:
    from gridfreq_tools.native.translate import Kernel

# Names that Python allows and that C, its compilers or kernel.h have taken.
_RESERVED = re.compile(
    "alignas|alignof|asm|auto|bool|case|char|const|constexpr|default|do|double|enum|extern|false"
    "|float|goto|inline|int|linux|long|nullptr|register|restrict|short|signed|sizeof|static|struct"
    r"|switch|true|typedef|typeof|union|unix|unsigned|void|volatile|u?int\d+_t|gf_.*|[A-Z_]\w+"
)


class FunctionTranslator(ExpressionTranslator):
    def __init__(self, kernel: "Kernel", function: Function) -> None:
        super().__init__(kernel, function.module)
        self._function = function
        self._c_names: set[str] = set()
        self._loop_depth = 0
        self.local_names = {
            node.id
            for node in ast.walk(function.node)
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
        }

    def lines(self) -> list[str]:
        """Fill in the function's signature, and give its body."""
        function = self._function
        self._read_signature(function.node)
        body = self._block(function.node.body)
        if function.result != "None" and not _returns(function.node.body):
            raise self.module.error(function.node, "it can end without returning a value")
        locals_ = list(self.variables.values())[len(function.parameters) :]
        return [f"    {local.declaration} = 0;" for local in locals_] + body

    def _read_signature(self, node: ast.FunctionDef) -> None:
        args = node.args
        extras = (args.posonlyargs, args.vararg, args.kwonlyargs, args.kwarg, args.defaults)
        if node.decorator_list or any(extras):
            raise self.module.error(node, "only plain parameters, with no defaults or decorators")
        for arg in args.args:
            variable = self._declare(arg.arg, self._type(arg, arg.annotation, (*SCALARS, *ARRAYS)))
            if variable.type in ARRAYS:
                variable.c_length = self._c_name(f"{arg.arg}_len")
            self._function.parameters.append(variable)
            self.local_names.add(arg.arg)
        self._function.result = self._type(node, node.returns, (*SCALARS, "None"))

    def _type(self, node: ast.AST, annotation: ast.expr | None, allowed: tuple[str, ...]) -> str:
        name = ast.unparse(annotation) if annotation else ""
        if name not in allowed:
            raise self.module.error(node, f"annotate this as one of {', '.join(allowed)}")
        return name

    def _declare(self, name: str, type_name: str) -> Variable:
        self.variables[name] = Variable(name, type_name, self._c_name(name))
        return self.variables[name]

    def _c_name(self, name: str) -> str:
        c_name = f"my_{name}" if _RESERVED.fullmatch(name) else name
        base, count = c_name, 1
        while c_name in self._c_names or c_name in self.kernel.c_names:
            count += 1
            c_name = f"{base}_{count}"
        self._c_names.add(c_name)
        return c_name

    def _block(self, nodes: list[ast.stmt]) -> list[str]:
        return ["    " + line for node in nodes for line in self._statement(node)]

    def _loop_body(self, nodes: list[ast.stmt]) -> list[str]:
        self._loop_depth += 1
        lines = self._block(nodes)
        self._loop_depth -= 1
        return lines

    def _statement(self, node: ast.stmt) -> list[str]:
        match node:
            case ast.Pass() | ast.Expr(ast.Constant(str())):
                return []
            case ast.Expr(ast.Call() as call):
                return [f"{self.call(call).text};"]
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)) if len(targets) == len(values):
                return self._assign_together(targets, values)
            case ast.Assign([target], value):
                return [self._assign(target, self.value(value))]
            case ast.AugAssign(target, op, value):
                if isinstance(target, ast.Subscript) and self.item(target)[1].writes:
                    raise self.module.error(node, "assign this index to a local first")
                result = self.value(ast.copy_location(ast.BinOp(target, op, value), node))
                return [self._assign(target, result)]
            case ast.If():
                return self._if(node)
            case ast.While(test, body, []):
                return [f"while ({self.condition(test).text}) {{", *self._loop_body(body), "}"]
            case ast.For(ast.Name(), ast.Call(ast.Name("range"), [_, *_] as args, []), _, []):
                return self._for(node, args)
            case ast.Break() | ast.Continue() if self._loop_depth:
                return [f"{ast.unparse(node)};"]
            case ast.Return(None) if self._function.result == "None":
                return ["return;"]
            case ast.Return(ast.expr() as value):
                return [f"return {self.value(value, self._function.result).text};"]
        raise self.unsupported(node)

    def _assign(self, target: ast.expr, value: Value) -> str:
        text = value.text
        if isinstance(target, ast.Name):
            variable = self.variables.get(target.id) or self._declare(target.id, value.type)
            place, wanted = variable.c_name, variable.type
        elif isinstance(target, ast.Subscript):
            array, index, place = self.item(target)
            self.unordered(target, [index, value])
            array.written = True
            _, wanted, c_item = ARRAYS[array.type]
            if c_item != SCALARS[wanted]:
                text = f"gf_{c_item.removesuffix('_t')}({text})"
        else:
            raise self.unsupported(target)
        if value.type != wanted:
            raise self.module.error(target, f"{ast.unparse(target)} is {wanted}, not {value.type}")
        return f"{place} = {text};"

    def _assign_together(self, targets: list[ast.expr], nodes: list[ast.expr]) -> list[str]:
        values = [self.value(node) for node in nodes]
        if _independent(targets, nodes) and not any(value.writes for value in values):
            return list(map(self._assign, targets, values))
        held = [Value(value.type, self._c_name("held")) for value in values]
        return [
            *(
                f"const {SCALARS[v.type]} {h.text} = {v.text};"
                for h, v in zip(held, values, strict=True)
            ),
            *map(self._assign, targets, held),
        ]

    def _if(self, node: ast.If) -> list[str]:
        lines = [f"if ({self.condition(node.test).text}) {{", *self._block(node.body)]
        match node.orelse:
            case []:
                return [*lines, "}"]
            case [ast.If() as chained]:
                first, *rest = self._if(chained)
                return [*lines, f"}} else {first}", *rest]
        return [*lines, "} else {", *self._block(node.orelse), "}"]

    def _for(self, node: ast.For, args: list[ast.expr]) -> list[str]:
        values = [self.value(arg, "int") for arg in args]
        start, stop = values[:2] if len(values) > 1 else (Value("int", "0"), values[0])
        step = values[2].known if len(values) > 2 else 1
        if not step or len(values) > 3:
            raise self.module.error(node, "the step of a range is a constant other than 0")
        # As in Python, the bounds are taken once and the body cannot change the count.
        name = ast.unparse(node.target)
        counter, end = self._c_name(f"next_{name}"), self._c_name(f"end_{name}")
        test = f"{counter} {'<' if step > 0 else '>'} {end}"
        return [
            f"for (int32_t {counter} = {start.text}, {end} = {stop.text}; {test}; "
            f"{counter} += {step}) {{",
            "    " + self._assign(node.target, Value("int", counter)),
            *self._loop_body(node.body),
            "}",
        ]


def _independent(targets: list[ast.expr], values: list[ast.expr]) -> bool:
    """Whether assigning one at a time changes nothing that a later value reads."""
    for position, target in enumerate(targets[:-1]):
        later = (part for value in values[position + 1 :] for part in ast.walk(value))
        names = {part.id for part in later if isinstance(part, ast.Name)}
        if not isinstance(target, ast.Name) or target.id in names:
            return False
    return True


def _returns(nodes: list[ast.stmt]) -> bool:
    """Whether no path leaves the end of a block."""
    match nodes[-1:]:
        case [ast.Return()]:
            return True
        case [ast.If(_, body, orelse)]:
            return _returns(body) and _returns(orelse)
        case [ast.While(ast.Constant(True)) as loop]:
            return not any(isinstance(part, ast.Break) for part in ast.walk(loop))
    return False
