package wait

import "github.com/collections/collections/internal/seam"

// Words is the layout of the start of an aqs.Synchronizer. Its methods for these words each
// have a step, for the sake of users' hooks. The library's own types have their steps
// elsewhere, and convert the pointer so that their fast paths pay for no others.
type Words struct{ State, Owner seam.Int64 }
