#!/bin/bash
# Joins the blocks, or names those that are missing and how to run them again.
set -e
{{ program }} merge {{ results }} --trials {{ trials }}
{%- if abc %}
{{ program }} {{ abc }}
{%- endif %}
