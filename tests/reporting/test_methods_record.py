from swarmgap.reporting.records.methods import MethodDescription, ParameterDescription
from swarmgap.reporting.workflows.methods import describe_methods


def test_every_description_has_the_keys_of_its_record():
    methods = describe_methods([])["methods"]
    parameters = [parameter for method in methods for parameter in method["parameters"]]
    assert {frozenset(method) for method in methods} == {MethodDescription.__required_keys__}
    assert {frozenset(each) for each in parameters} == {ParameterDescription.__required_keys__}
