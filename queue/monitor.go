package queue

import "github.com/collections/collections/aqs"

// monitor is the part of a one-lock queue that does not depend on how it stores
// its elements: the lock, its two conditions, the length and the closing.
type monitor struct {
	lock     queueLock
	length   int
	capacity int
	closed   closeState
	notEmpty line
	notFull  line
}

func (m *monitor) init(capacity int, opts []aqs.Option) {
	m.capacity = capacity
	m.lock.init(opts)
	m.notEmpty.init(&m.lock, func() (int, error) { return elementStock(m.closed.err(), m.length, m.length) })
	m.notFull.init(&m.lock, func() (int, error) { return slotStock(m.capacity-m.length, m.closed.err()) })
}

// signalAndUnlock ends every change, also one that failed or panicked: a caller
// that gave up may leave behind what was set aside for it.
func (m *monitor) signalAndUnlock() {
	m.notEmpty.signal()
	m.notFull.signal()
	m.lock.Unlock()
}

// Len returns the number of elements.
func (m *monitor) Len() int {
	m.lock.Lock()
	defer m.lock.Unlock()
	return m.length
}

// Cap returns the capacity.
func (m *monitor) Cap() int { return m.capacity }

// Close fails all puts, and takes once the queue is empty. See [Blocking].
func (m *monitor) Close() { m.CloseWithError(nil) }

// CloseWithError is Close whose failures match err too.
func (m *monitor) CloseWithError(err error) {
	m.lock.mustEnter()
	defer m.signalAndUnlock()
	m.closed.set(err)
}

// Err returns nil while the queue is open, and then the failure of its calls.
func (m *monitor) Err() error { return m.closed.err() }
