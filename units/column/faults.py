def find(column):
    return iter(())
