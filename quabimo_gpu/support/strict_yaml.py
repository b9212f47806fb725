"""YAML without the readings that would silently change a setting."""

from typing import Any

import yaml

from quabimo_gpu.support.errors import InputError


class _Loader(yaml.SafeLoader):
    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"{key.value!r} is set twice", problem_mark=key.start_mark
                    )
                seen.add(key.value)
        return super().construct_mapping(node, deep)


# Numbers stay text until a setting checks them: YAML takes `010` for 8 and `1:30` for 90.
for _tag in ("int", "float", "timestamp"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_tag}", lambda loader, node: node.value)


def parse_yaml(text: str, source: str) -> Any:
    """The document in the text. `source` names it in errors."""
    try:
        return yaml.load(text.replace("\t", " ").replace("\xa0", " "), _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{source}{line}: {error.problem}") from None
    except (yaml.YAMLError, RecursionError):
        raise InputError(f"{source}: not YAML text; save it as UTF-8") from None
