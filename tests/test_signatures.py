"""``help`` on a public function opens with a signature that a person can read, and tools can resolve its types."""

import inspect
import typing

import pytest

import hyperjax as hj
import hyperjax_kernels as hk

LONGEST_PARAMETER = 80  # characters. One expanded alias, such as HypergraphLike or ArrayLike, has over 200.
LONGEST_MEAN = 40  # over the parameters and the result. The whole is not fixed, since read has dozens of options.
REMEDY = "start its module with `from __future__ import annotations`, so that aliases keep their names"

EXPORTS = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (hj, hj.metrics, hj.generate, hk)
    for name in module.__all__
}
CLASSES = {name: export for name, export in EXPORTS.items() if inspect.isclass(export)}


def public_functions():
    """The functions, the public methods, and the constructors of the classes that a user builds."""
    functions = {name: export for name, export in EXPORTS.items() if inspect.isfunction(export)}
    for class_name, cls in CLASSES.items():
        if cls in (hj.Hypergraph, hj.EdgeList, hj.TensorTrain):
            functions[class_name] = cls.__init__
        for name, member in vars(cls).items():
            if not name.startswith("_") and (inspect.isfunction(member) or isinstance(member, classmethod)):
                functions[f"{class_name}.{name}"] = getattr(cls, name)
    return functions


FUNCTIONS = public_functions()


def test_the_search_finds_each_kind_of_function():
    some = {"hyperjax.changes", "hyperjax.EdgeList.from_index", "hyperjax.generate.grow", "hyperjax_kernels.entropy"}
    assert some <= FUNCTIONS.keys()


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_signature_is_short(name):
    signature = inspect.signature(FUNCTIONS[name])
    parts = [*map(str, signature.parameters.values()), inspect.formatannotation(signature.return_annotation)]
    assert [part for part in parts if len(part) > LONGEST_PARAMETER] == [], REMEDY
    assert len(str(signature)) <= LONGEST_MEAN * len(parts), REMEDY


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_types_of_a_function_resolve(name):
    parameters = inspect.signature(FUNCTIONS[name]).parameters.keys() - {"self"}
    assert typing.get_type_hints(FUNCTIONS[name]).keys() == parameters | {"return"}


@pytest.mark.parametrize("name", CLASSES)
def test_the_types_of_a_class_resolve(name):
    assert typing.get_type_hints(CLASSES[name]).keys() >= inspect.get_annotations(CLASSES[name]).keys()
