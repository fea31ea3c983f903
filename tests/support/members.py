"""Finds what a package declares, so that a contract suite cannot miss a member."""

import importlib
import inspect
import pkgutil


def modules(package):
    path = importlib.import_module(package).__path__
    return [importlib.import_module(found.name) for found in pkgutil.walk_packages(path, f"{package}.")]


def subclasses(base, package):
    return {
        kind
        for module in modules(package)
        for _, kind in inspect.getmembers(module, inspect.isclass)
        if issubclass(kind, base) and kind.__module__ == module.__name__ and not inspect.isabstract(kind)
    }
