package wait

import (
	"unsafe"

	"github.com/collections/collections/internal/seam"
)

// Words is the start of an aqs.Synchronizer. Its methods for these words each have a step,
// for the sake of users' hooks. The library's own types have their steps elsewhere, and
// reach the words directly so that their fast paths pay for no others.
type Words struct{ State, Owner seam.Int64 }

// WordsOf returns the words of an *aqs.Synchronizer.
func WordsOf[S any, P interface {
	*S
	FirstWaiterIsExclusive() bool
}](s P) *Words {
	return (*Words)(unsafe.Pointer(s))
}
