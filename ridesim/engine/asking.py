"""How handlers ask the policy, or Python. Once a run is halted, nothing more is asked."""

from ridesim.dispatch.interface import NOT_GIVEN
from ridesim.engine.state.world import Ask, Fault, World
from ridesim.jit.primitives import call


def ask_python(world: World, what: int, who: int) -> None:
    """Call into Python, and halt the run if that raised."""
    if not world.is_halted:
        world.message[0] = what
        world.message[1] = who
        world.cars.time_s = world.queue.now_s
        call(world.python, 0, 0)
        world.is_halted = world.message[0] != Ask.ANSWERED


def ask_rule(world: World, what: int, address: int) -> None:
    """Put the request that is shown to a rule, which is compiled if it has an address."""
    question = world.question
    question.car_zone = question.dropoff = question.car = NOT_GIVEN
    question.price = float(NOT_GIVEN)
    question.is_answered = False
    if not address:
        ask_python(world, what, question.request.id)
    elif not world.is_halted:
        call(address, world.rules.state, world.question_address)
        if not question.is_answered:
            question.car = what
            refuse(world, Fault.RAISED, question.request.id)


def refuse(world: World, fault: int, rider: int) -> None:
    """Halt the run for the illegal answer that the question holds."""
    world.question.request.id = rider
    ask_python(world, Ask.FAULT, fault)


def tell(world: World, rider: int) -> None:
    """Let the policy hear what has just become of a rider."""
    if world.rules.observes:
        ask_python(world, Ask.OBSERVE, rider)
