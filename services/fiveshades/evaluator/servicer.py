"""The evaluator's gRPC service. It identifies each caller by its certificate, and calls a handler.

The evaluator's main work is not asked for by calls: it follows the broker's directive.
"""

from functools import partial

from fiveshades.evaluator.epoch_handler import EvaluatorEpochHandler
from fiveshades.evaluator.timeline_handler import EvaluatorTimelineHandler
from fiveshades.runtime import Context, Node, ServiceOptions
from fiveshades.wire.v1 import evaluator_pb2_grpc
from fiveshades.wire.v1.broker_pb2 import Epoch
from fiveshades.wire.v1.evaluator_pb2 import CellRequest, CellResponse


class EvaluatorService(evaluator_pb2_grpc.EvaluatorServicer):
    """The evaluator's one gRPC method, which is for the broker."""

    def __init__(self, node: Node, epochs: EvaluatorEpochHandler) -> None:
        self._caller = node.caller
        self._epochs = epochs

    async def DescribeCell(self, request: CellRequest, context: Context) -> CellResponse:
        """Return one BS's beams and schedule in the current epoch, for the live page."""
        self._caller(context, "broker")
        pattern = request.pattern if request.HasField("pattern") else None
        cell = await self._epochs.describe_cell(request.epoch, request.bs, pattern)
        return CellResponse(epoch=request.epoch, cell_json=cell.model_dump_json())


async def serve(name: str, options: ServiceOptions) -> None:
    """Run the evaluator until cancelled."""
    node = Node(name, options)
    epochs = EvaluatorEpochHandler(node)
    timeline = EvaluatorTimelineHandler(node)
    service = EvaluatorService(node, epochs)
    await node.run(
        partial(evaluator_pb2_grpc.add_EvaluatorServicer_to_server, service),
        partial(node.follow, epochs.evaluate, [Epoch.STATUS_PENDING]),
        partial(node.follow_timeline, timeline.drive),
    )
