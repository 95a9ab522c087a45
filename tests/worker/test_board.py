from mixsieve_service.store.leases import Claim, new_fence
from mixsieve_worker.board import Board


def test_one_seat_is_always_kept_from_long_jobs():
    board = Board(long_jobs=2, cores=2)
    assert [board.make_long(seat) for seat in board.seats] == [True, True, False]
    assert not board.has_room_for_long_job()
    board.seats[0].leave()
    assert board.has_room_for_long_job()
    assert board.make_long(board.seats[2])


def test_a_job_gets_the_cores_that_others_leave():
    board, given = Board(long_jobs=3, cores=3), []
    for seat in board.seats:
        seat.take(Claim("a" * 32, new_fence()))
        given.append(board.threads_for(seat))
    assert given == [3, 2, 1, 1]
    board.make_long(board.seats[0])
    assert board.threads_for(board.seats[0]) == 3


def test_a_seat_shows_its_claim_until_it_is_left():
    seat, claim = Board(long_jobs=1, cores=1).seats[0], Claim("f" * 32, new_fence())
    seat.take(claim)
    assert seat.claim == claim
    seat.leave()
    assert seat.claim is None
