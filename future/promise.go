package future

// Promise is a future whose result comes from a call and not from a function.
// It has the methods of [Future]. Hand out &p.Future to those who may wait for the
// result or cancel it, but not supply it. The zero value is pending and ready to
// use. It must not be copied after first use.
//
// The Complete or Fail that reports true synchronizes before each Get that
// returns its result.
type Promise[T any] struct{ Future[T] }

// Complete settles p with v. It reports false if p was settled already.
func (p *Promise[T]) Complete(v T) bool { return p.settle(succeeded(v)) }

// Fail settles p with err. It reports false if p was settled already, and panics
// if err is nil.
func (p *Promise[T]) Fail(err error) bool {
	if err == nil {
		panic(pkg.Errorf("nil error given to Fail"))
	}
	return p.settle(failed[T](err))
}
