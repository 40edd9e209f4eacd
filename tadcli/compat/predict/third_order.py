from tadcli.series.third_order import REACH, ThirdOrder, nearest, shipped
from tadcli.stages.predict.own_results import own_b3 as own

__all__ = ["REACH", "ThirdOrder", "nearest", "own", "shipped"]
