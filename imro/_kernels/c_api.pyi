from types import ModuleType

table: object

def connect(module: ModuleType) -> None: ...
