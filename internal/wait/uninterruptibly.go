package wait

import "context"

// Uninterruptibly runs a wait that the caller cannot give up. The wait may fail only by
// the end of its context, which then cannot happen.
func Uninterruptibly(wait func(context.Context) error) { _ = wait(context.Background()) }
