package queue

import (
	"math/bits"

	"github.com/collections/collections/internal/seam"
)

// ringStamps is the lock-free part of a RingQueue, after Dmitry Vyukov's bounded
// queue. A call claims positions by moving an end with one compare-and-swap, uses
// their slots, and stamps them for the other end.
//
// A position is a lap number above a slot's index. The index never reaches the
// capacity, so any capacity works without a division. The tag in a slot's stamp is
//
//	p      when it is free for the put at position p,
//	p + 1  when it holds that put's element,
//
// and its take makes it p + lap, free for the next time round.
//
// An atomic write costs more than moving an element, so a stamp stands for a run
// of slots, and a batch stamps only its first. Whoever claims part of a run stamps
// the rest anew. Thus the slot at each end is always the first of a run, and the
// old stamps inside a run are never read for their present position.
type ringStamps struct {
	stamps []seam.Uint64 // a tag above the length of a run
	lap    uint64        // a power of two above the capacity
	closed seam.Pointer[error]

	_    cacheLine
	tail seam.Uint64 // the next position to put at, waitersMark and closedMark
	_    cacheLine
	head seam.Uint64 // the next position to take from, and waitersMark
	_    cacheLine
}

// cacheLine keeps the words on either side of it from slowing each other down.
type cacheLine [128]byte

const (
	// closedMark is in the word that puts swap, so that none lands after a close.
	closedMark = 1 << 63
	// waitersMark reserves an end for the holder of the queue's guard.
	waitersMark = 1 << 62
	marks       = closedMark | waitersMark

	runBits = 7
	maxRun  = 1<<runBits - 1
)

// slotState is what a tag adds to its position. It also names an end of the ring:
// puts want free slots, and takes want filled ones.
type slotState = uint64

const free, filled slotState = 0, 1

// claim is n positions from first on, which its holder must fill or empty at once.
type claim struct {
	first uint64
	n     int
}

func (r *ringStamps) init(capacity int) {
	r.stamps = make([]seam.Uint64, capacity)
	r.lap = 1 << bits.Len(uint(capacity))
	for i := range uint64(capacity) {
		r.stamp(i, free, 1)
	}
}

func (r *ringStamps) mustExist() {
	if r.stamps == nil {
		panic(errNoConstructor)
	}
}

func (r *ringStamps) index(position uint64) int { return int(position & (r.lap - 1)) }

// advance returns the position n places on. n is at most the capacity.
func (r *ringStamps) advance(position uint64, n int) uint64 {
	if n >= len(r.stamps)-r.index(position) {
		position += r.lap - uint64(len(r.stamps))
	}
	return position + uint64(n)
}

func (r *ringStamps) stamp(position, offset uint64, run int) {
	r.stamps[r.index(position)].Store((position+offset)<<runBits | uint64(run))
}

// run returns the length of the run at position, or zero if its tag is another.
func (r *ringStamps) run(position, offset uint64) int {
	if run := r.stamps[r.index(position)].Load() ^ (position+offset)<<runBits; run <= maxRun {
		return int(run)
	}
	return 0
}

// stampAll stamps the slots of c for the other end.
func (r *ringStamps) stampAll(c claim, offset uint64) {
	for ; c.n > maxRun; c = (claim{r.advance(c.first, maxRun), c.n - maxRun}) {
		r.stamp(c.first, offset, maxRun)
	}
	r.stamp(c.first, offset, c.n)
}

// single reports the commonest case: the slot at an end's position can be claimed,
// and is a run of its own.
func (r *ringStamps) single(position, offset uint64) bool {
	i := r.index(position)
	return position&marks == 0 && i < len(r.stamps) && r.stamps[i].Load() == (position+offset)<<runBits|1
}

func (r *ringStamps) end(want slotState) *seam.Uint64 {
	if want == free {
		return &r.tail
	}
	return &r.head
}

// claim claims up to limit slots at one end, whose word the caller last saw as word.
// It claims none if the end is marked, or if its next slot is not ready. It does not
// look at the other end, so that does not prove the ring full or empty.
//
// Two processors at one end are slower than one, so the loser of a race pauses. One
// that keeps losing claims nothing.
func (r *ringStamps) claim(want slotState, limit int, word uint64) claim {
	r.mustExist()
	for spinner := (seam.Spinner{}); ; word = r.end(want).Load() {
		if word&marks != 0 {
			return claim{}
		}
		if c := r.grab(want, limit, word); c.n > 0 || r.end(want).Load() == word || !spinner.Pause() {
			return c
		}
	}
}

// grab tries once to move an end from word past up to limit slots. It keeps waitersMark.
func (r *ringStamps) grab(want slotState, limit int, word uint64) claim {
	first := word &^ waitersMark
	n, next, rest := 0, first, 0
	for n < limit {
		run := r.run(next, want)
		if run == 0 {
			break
		}
		taken := min(run, limit-n)
		n, next, rest = n+taken, r.advance(next, taken), run-taken
	}
	if n == 0 || !r.end(want).CompareAndSwap(word, next|word&waitersMark) {
		return claim{}
	}
	if rest > 0 {
		r.stamp(next, want, rest)
	}
	return claim{first, n}
}

// nextIsReady reports whether the slot at an end could be claimed, but for waitersMark.
func (r *ringStamps) nextIsReady(want slotState) bool {
	word := r.end(want).Load()
	return word&closedMark == 0 && r.run(word&^waitersMark, want) > 0
}

// ends returns the words of both ends at one instant.
func (r *ringStamps) ends() (tail, head uint64) {
	for {
		if tail, head = r.tail.Load(), r.head.Load(); r.tail.Load() == tail {
			return tail, head
		}
	}
}

// count returns the number of slots that an end has passed.
func (r *ringStamps) count(word uint64) int64 {
	position := word &^ marks
	return int64(position>>bits.TrailingZeros64(r.lap))*int64(len(r.stamps)) + int64(r.index(position))
}

// length counts claimed puts as in, and claimed takes as out.
func (r *ringStamps) length() (n int, closed error) {
	tail, head := r.ends()
	if tail&closedMark != 0 {
		closed = *r.closed.Load()
	}
	return int(r.count(tail) - r.count(head)), closed
}

// failure returns the reason why an end will never have another slot, or nil. A put
// that began before a close counts, even if it has yet to stamp its slot.
func (r *ringStamps) failure(want slotState) error {
	if r.closed.Load() == nil {
		return nil
	}
	_, err := r.available(want)
	return err
}

// available returns the number of free or filled slots, counted as length does. If there
// is none and never will be, it also returns the reason.
func (r *ringStamps) available(want slotState) (int, error) {
	switch n, closed := r.length(); {
	case closed != nil && (want == free || n == 0):
		return 0, closed
	case want == free:
		return len(r.stamps) - n, nil
	default:
		return n, nil
	}
}

// close needs the queue's guard, whose holder counts on a marked end standing still.
func (r *ringStamps) close(failure *error) {
	r.closed.CompareAndSwap(nil, failure)
	r.tail.Or(closedMark)
}
