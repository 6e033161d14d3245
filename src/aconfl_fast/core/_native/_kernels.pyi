from typing import Any

# cffi makes both from the C headers. The modules beside this one give them types.
ffi: Any
lib: Any
