"""Translates a kernel, and what it uses of the modules it imports, to C."""

import ast
from pathlib import Path

from gridfreq_tools.native import structs
from gridfreq_tools.native.model import (
    ARRAYS,
    BuildError,
    Constant,
    Function,
    Module,
    Named,
    Program,
    comment,
    literal,
)
from gridfreq_tools.native.statements import FunctionTranslator
from gridfreq_tools.resources import PACKAGE_DIR

KERNELS_DIR = PACKAGE_DIR / "kernels"
_PACKAGE = "gridfreq.kernels."
_SUBSET_NAMES = (*ARRAYS, "State", "TYPE_CHECKING", "const", "sqrt")
_CONSTANT_NODES = (
    ast.Constant,
    ast.Name,
    ast.Load,
    ast.BinOp,
    ast.UnaryOp,
    ast.operator,
    ast.unaryop,
)


def kernel_names(folder: Path = KERNELS_DIR) -> list[str]:
    """The modules that are built: those with an `__all__`. The others are libraries."""
    return sorted(
        path.stem
        for path in folder.rglob("*.py")
        if path.stem != "subset" and "\n__all__" in "\n" + path.read_text(encoding="utf-8")
    )


class Kernel:
    """One translated kernel: its C `code`, and the `functions` and `constants` it exposes."""

    def __init__(self, name: str, folder: Path = KERNELS_DIR) -> None:
        self.name = name
        self.functions: dict[str, Function] = {}
        self.constants: dict[str, Constant] = {}
        self._program = Program(self._translate)
        self.structs = self._program.structs
        self._folder = folder
        self._modules: dict[str, Module | None] = {}
        self._started: set[str] = set()
        self._translated: list[Function] = []
        paths = sorted(folder.rglob(f"{name}.py"))
        if len(paths) != 1:
            raise BuildError(f"{folder} has no kernel called {name}, or more than one")
        self.module = self._read(".".join(paths[0].relative_to(folder).with_suffix("").parts))
        if self.module.exposed is None:
            raise BuildError(f"{self.module.path}:1: a kernel needs an __all__")
        for entry in self.module.exposed:
            self._expose(entry)

    def code(self, preamble: list[str]) -> str:
        """Its constants and functions in C, after lines that declare all that they use."""
        lines = [*comment(self.module.docstring), *preamble]
        for constant in self._program.used_constants.values():
            lines.append(f"#define {constant.c_name} ({literal(constant.value)})")
        for function in self._translated:
            lines += ["", *comment(function.docstring)]
            lines += [
                f"static {function.prototype(function.c_name)} {{",
                *(function.body or ()),
                "}",
            ]
        return "\n".join(lines) + "\n"

    @property
    def typedefs(self) -> list[str]:
        return [line for struct in self.structs.values() for line in structs.typedef(struct)]

    def _translate(self, function: Function, caller: Module, call: ast.AST) -> None:
        """Translate a function at its first call, so that callees come before their callers."""
        if function.body is not None:
            return
        if function.c_name in self._started:
            raise caller.error(call, "recursion is outside the kernel subset")
        self._started.add(function.c_name)
        function.body = FunctionTranslator(self._program, function).lines()
        self._translated.append(function)

    def _expose(self, entry: ast.Constant) -> None:
        name = str(entry.value)
        item = self.module.names.get(name)
        if isinstance(item, Constant) and isinstance(item.value, int):
            self.constants[name] = item
        elif isinstance(item, Function):
            self._translate(item, self.module, entry)
            types = {parameter.type for parameter in item.parameters}
            if not types <= {"int", *ARRAYS, *self.structs} or item.result not in ("int", "None"):
                message = (
                    "an exposed function takes arrays and ints or states, and gives int or None"
                )
                raise item.module.error(item.node, message)
            self.functions[name] = item
        else:
            raise self.module.error(entry, f"{name} is neither a function nor an int constant")

    def _path(self, name: str) -> Path:
        return self._folder / f"{name.replace('.', '/')}.py"

    def _read(self, name: str) -> Module:
        path = self._path(name)
        try:
            tree = ast.parse(path.read_text(encoding="utf-8"))
        except SyntaxError as error:
            raise BuildError(f"{path}:{error.lineno}: {error.msg}") from None
        module = Module(path, ast.get_docstring(tree) or "")
        self._modules[name] = None  # Until it is read, to notice a circle of imports.
        for node in tree.body:
            self._declare(module, node)
        self._modules[name] = module
        return module

    def _declare(self, module: Module, node: ast.stmt) -> None:
        match node:
            case ast.Expr(ast.Constant(str())) | ast.If(ast.Name("TYPE_CHECKING"), _, []):
                pass
            case ast.ClassDef(name, [ast.Name("State")], [], _, []):
                if name in self.structs:
                    raise module.error(node, f"another state is called {name}")
                self.structs[name] = structs.declared(module, node)
                _bind(module, node, name, self.structs[name])
            case ast.ImportFrom(str(source), aliases, 0) if source.startswith(_PACKAGE):
                names = self._imported(module, node, source.removeprefix(_PACKAGE))
                for alias in aliases:
                    if alias.name not in names:
                        raise module.error(node, f"{source} has no {alias.name}")
                    _bind(module, node, alias.asname or alias.name, names[alias.name])
            case ast.Assign([ast.Name("__all__")], ast.Tuple(items) | ast.List(items)):
                module.exposed = [item for item in items if isinstance(item, ast.Constant)]
                if len(module.exposed) != len(items):
                    raise module.error(node, "__all__ holds only quoted names")
            case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"), [value], [])):
                c_name = self._c_name(module.path.stem.upper(), name)
                _bind(module, node, name, Constant(c_name, _evaluate(module, value)))
            case ast.FunctionDef(name):
                c_name = self._c_name(module.path.stem, name)
                _bind(module, node, name, Function(c_name, module, node))
            case _:
                raise module.error(
                    node,
                    "a kernel holds only imports from gridfreq.kernels, NAME = const(...), "
                    "__all__, State classes and functions",
                )

    def _imported(self, module: Module, node: ast.AST, name: str) -> dict[str, Named]:
        if name == "subset":
            return {item: item for item in _SUBSET_NAMES}
        if not self._path(name).is_file():
            raise module.error(node, f"there is no kernel module called {name}")
        imported = self._modules[name] if name in self._modules else self._read(name)
        if imported is None:
            raise module.error(node, f"{name} is imported in a circle")
        return imported.names

    def _c_name(self, prefix: str, name: str) -> str:
        c_name = f"{prefix}_{name.lstrip('_')}"
        while c_name in self._program.c_names:
            c_name += "_"
        self._program.c_names.add(c_name)
        return c_name


def _bind(module: Module, node: ast.AST, name: str, item: Named) -> None:
    if name in module.names:
        raise module.error(node, f"{name} is defined twice")
    module.names[name] = item


def _evaluate(module: Module, node: ast.expr) -> int | float:
    """Work out a constant as Python does, in doubles."""
    if not all(isinstance(part, _CONSTANT_NODES) for part in ast.walk(node)):
        raise module.error(node, "const() takes arithmetic on numbers and other constants")
    known = {name: item.value for name, item in module.names.items() if isinstance(item, Constant)}
    try:
        value = eval(compile(ast.Expression(node), "const", "eval"), {"__builtins__": {}}, known)
        if type(value) not in (int, float):
            raise TypeError("a constant is an int or a float")
        literal(value)
    except (ArithmeticError, NameError, TypeError, ValueError) as error:
        raise module.error(node, str(error)) from None
    return value
