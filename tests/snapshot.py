"""What a user could see of a plant's variables, to show that something left them alone."""

from flowsheet.exchange.naming import variable_paths


def snapshot(plant):
    handles = {path: plant[path] for path in variable_paths(plant._system())}
    return {path: (x.value, x.lower, x.upper, x.fixed, x.specified) for path, x in handles.items()}
