"""Draws the graph of each model for the manual. It needs Graphviz."""

import re
from pathlib import Path

import pymc as pm

import largeloss as ll

EFFECTS = [ll.ByType(), ll.YearAR1()]
MODELS = {
    "point-process": ll.PointProcess(10),
    "types-and-years": ll.PointProcess(10, [ll.ByType(on=["rate", "sigma"]), ll.YearAR1()]),
    "paper-form": ll.PointProcess(10, EFFECTS, form="paper"),
    "mixture": ll.KDEMixture(),
    "pareto": ll.Pareto(),
    "lognormal": ll.Lognormal(),
}

for name, model in MODELS.items():
    graph = pm.model_to_graphviz(model.build(ll.datasets.danish()))
    drawing = re.sub(r"<!--.*?-->\n|<!DOCTYPE.*?>\n", "", graph.pipe("svg").decode(), flags=re.S)
    Path(__file__).with_name(f"{name}.svg").write_text(drawing, encoding="utf-8")
