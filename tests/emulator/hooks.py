"""Sending the CUDA calls beneath CuPy to a Python function, for the rest of the process.

CuPy's Cython modules copy the addresses of those calls out of capsules when they are imported, so
the capsules are replaced before that. The replacements are compiled, since a ctypes callback
cannot leave an exception for its caller.
"""

import atexit
import ctypes
import functools
import re
import subprocess
import sys
import tempfile
from pathlib import Path

# These need no device.
_LEFT_ALONE = {"check_status", "get_build_version", "_getCUDAMajorVersion"}
_FORMATS = {"int": "i", "unsigned int": "I", "intptr_t": "n", "size_t": "k", "PyObject *": "O"}
# The value that tells Cython to look for an exception, and the conversion of an answer.
_RETURNS = {
    "PyObject *": ("nullptr", "(Py_IncRef(answer), answer)"),
    "int": ("-1", "PyLong_AsSsize_t(answer)"),
    "intptr_t": ("0", "PyLong_AsSsize_t(answer)"),
    "float": ("0", "PyFloat_AsDouble(answer)"),
}
_PRELUDE = """
#include <stddef.h>
#include <stdint.h>
struct PyObject;
extern "C" {
PyObject* PyObject_CallFunction(PyObject*, const char*, ...);
intptr_t PyLong_AsSsize_t(PyObject*);
double PyFloat_AsDouble(PyObject*);
void Py_IncRef(PyObject*), Py_DecRef(PyObject*);
PyObject* handler;
}
"""
_HOOK = """
extern "C" {returns} hook_{name}({parameters}) {{
    PyObject* const answer = PyObject_CallFunction(handler, "s{formats}", "{name}"{arguments});
    if (!answer) return {failure};
    const auto result = {conversion};
    Py_DecRef(answer);
    return result;
}}
"""

_signature_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
    ("PyCapsule_GetName", ctypes.pythonapi)
)
_new_capsule = ctypes.PYFUNCTYPE(ctypes.py_object, *[ctypes.c_void_p] * 3)(
    ("PyCapsule_New", ctypes.pythonapi)
)


def _forever(thing):
    """For what C code points to, also while the interpreter is taken apart."""
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(thing))
    return thing


def _hook(name, signature):
    """C++ for one call, or None. It passes on the arguments up to the first of an unusual type."""
    parts = re.fullmatch(r"(.*?) ?\((.*)\)", signature)
    if name in _LEFT_ALONE or not parts or parts[1] not in _RETURNS:
        return None
    types = []
    for each in parts[2].split(", "):
        if each not in _FORMATS:
            break
        types.append(each)
    failure, conversion = _RETURNS[parts[1]]
    return _HOOK.format(
        name=name,
        returns=parts[1],
        parameters=", ".join(f"{each} a{at}" for at, each in enumerate(types)),
        formats="".join(map(_FORMATS.get, types)),
        arguments="".join(f", a{at}" for at in range(len(types))),
        failure=failure,
        conversion=conversion,
    )


def _library(source):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "hooks.so"
        command = ["g++", "-shared", "-fPIC", "-o", path, "-x", "c++", "-"]
        done = subprocess.run(command, input=source, text=True, capture_output=True)
        assert done.returncode == 0, done.stderr
        return ctypes.CDLL(str(path))


def redirect(from_cython, from_python):
    """Both take a call's name, and then its arguments."""
    if "cupy._core" in sys.modules:
        raise RuntimeError("CuPy is already imported, and bound to the real CUDA")
    from cupy_backends.cuda.api import driver, runtime

    calls = [
        (module, name, signature, hook)
        for module in (runtime, driver)
        for name, capsule in module.__pyx_capi__.items()
        if (hook := _hook(name, (signature := _signature_of(capsule)).decode()))
    ]
    library = _library(_PRELUDE + "".join(hook for *_, hook in calls))
    handler = ctypes.py_object.in_dll(library, "handler")
    handler.value = _forever(from_cython)
    for module, name, signature, _ in calls:
        module.__pyx_capi__[name] = _new_capsule(library[f"hook_{name}"], _forever(signature), None)
        setattr(module, name, functools.partial(from_python, name))
    # CuPy's last destructors may run when the handler's module is gone.
    atexit.register(setattr, handler, "value", _forever(lambda *_: 0))
