"""How handlers ask the policy, or Python. Once a run is halted, nothing more is asked."""

from ridesim.dispatch.interface import NO_OFFER, write_answer
from ridesim.engine.state.world import Callback, Fault, World
from ridesim.jit.primitives import call


def call_python(world: World, what: int, who: int) -> None:
    """Call into Python, and halt the run if that raised."""
    if not world.is_halted:
        world.message[0] = what
        world.message[1] = who
        world.cars.time_s = world.queue.now_s
        call(world.python, 0, 0)
        world.is_halted = world.message[0] != Callback.ANSWERED


def ask_rule(world: World, what: int, address: int) -> None:
    """Put the request that is shown to a rule, which is compiled if it has an address."""
    question = world.question
    write_answer(question.answer[0], NO_OFFER)
    question.is_answered = False
    if not address:
        call_python(world, what, question.request.id)
    elif not world.is_halted:
        call(address, world.rules.state, world.question_address)
        if not question.is_answered:
            question.rule = what
            report_fault(world, Fault.RAISED, question.request.id)


def report_fault(world: World, fault: int, rider: int) -> None:
    """Halt the run for the illegal answer that the question holds."""
    world.question.request.id = rider
    call_python(world, Callback.FAULT, fault)


def tell(world: World, rider: int) -> None:
    """Let the policy hear what has just become of a rider."""
    if world.rules.observes:
        call_python(world, Callback.OBSERVE, rider)
