"""Checks every shipped model file against the schema, and that the schema refuses a slip."""
import json
import pathlib
import re
import sys

import jsonschema
import yaml

# PyYAML follows YAML 1.1, in which 1e-6 is text.
yaml.SafeLoader.add_implicit_resolver("tag:yaml.org,2002:float", re.compile(r"^[0-9.]+e-?[0-9]+$"), list("0123456789"))
schema = json.load(open(sys.argv[1]))
jsonschema.Draft7Validator.check_schema(schema)
validator = jsonschema.Draft7Validator(schema)
root = pathlib.Path(sys.argv[2])
paths = [*root.glob("inputs/*/*.yaml"), *root.glob("templates/*/*.yaml")]
assert paths
for path in paths:
    # Through JSON, which makes every key text, as an editor does.
    model = json.loads(json.dumps(yaml.safe_load(path.read_text())))
    validator.validate(model)
    assert "extends" in model or not validator.is_valid({**model, "titel": "a slip"}), path
