"""A schema's matrix from rows in memory."""

from codedfit.datasets import complete_rows, make_columns


def design_matrix(schema, values, among=None):
    """The rows `among` these that have every variable, and their [X | groups | y]."""
    names = {name for variable in schema.model.all_variables for name in variable.columns}
    used = complete_rows(names, values)
    if among is not None:
        used &= among
    return used, make_columns(schema.layout, values.take(used))
