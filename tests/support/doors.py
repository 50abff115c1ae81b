"""An import-linter contract: a package's modules are its own, and others use its `__init__`."""

from importlinter import Contract, ContractCheck, fields, output


class Doors(Contract):
    """Any package may be imported, but a module only from within the package that holds it."""

    open_packages = fields.ListField(subfield=fields.StringField())

    def check(self, graph, verbose):
        packages = {module.rpartition(".")[0] for module in graph.modules}
        breaches = [
            f"{importer} reaches past the door of {package}, to {module}"
            for module in sorted(graph.modules - packages)
            if (package := module.rpartition(".")[0]) not in ("", "fiveshades", *self.open_packages)
            for importer in sorted(graph.find_modules_that_directly_import(module))
            if not f"{importer}.".startswith(f"{package}.")
        ]
        return ContractCheck(kept=not breaches, metadata={"breaches": breaches})

    def render_broken_contract(self, check):
        for breach in check.metadata["breaches"]:
            output.print_error(breach)
