"""Checks every shipped model file against the schema, and that the schema refuses a slip."""
import json
import pathlib
import sys

import jsonschema
import yaml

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
    assert not validator.is_valid({**model, "titel": "a slip"}), path
