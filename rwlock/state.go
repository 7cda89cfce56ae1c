package rwlock

import "math"

// state is the Synchronizer's word. Its lower half is the 16/16 word, and its
// upper half counts the read holds that do not fit there, so that one
// compare-and-swap covers both.
//
//	bit  63      partial: the table may have read holds that are not counted here
//	bits 32-62   surplus read holds: zero unless bits 16-31 are full
//	bits 16-31   read holds
//	bits  0-15   write holds
//
// While there is a write hold, every read hold is the writer's, and nobody else
// changes the word.
type state int64

const (
	unlocked   state = 0
	oneWrite   state = 1
	oneRead    state = 1 << 16
	oneSurplus state = 1 << 32
	partial    state = math.MinInt64

	maxWrites = math.MaxUint16
	wordReads = math.MaxUint16 // the most read holds that the 16/16 word counts
	maxReads  = math.MaxInt32  // keeps the total within an int on every platform
)

// readState returns the state of n read holds and no write hold.
func readState(n int) state {
	inWord := min(n, wordReads)
	return state(inWord)*oneRead + state(n-inWord)*oneSurplus
}

func (s state) word() uint32 { return uint32(s) }
func (s state) writes() int  { return int(uint16(s)) }
func (s state) reads() int   { return int(s.word()>>16) + int(s&^partial>>32) }

func (s state) isPartial() bool { return s&partial != 0 }

func (s state) plusRead() state {
	switch reads := s.reads(); {
	case reads < wordReads:
		return s + oneRead
	case reads < maxReads:
		return s + oneSurplus
	}
	panic(errTooManyReads)
}

func (s state) minusRead() state {
	if s&^partial >= oneSurplus {
		return s - oneSurplus
	}
	return s - oneRead
}
