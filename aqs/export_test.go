package aqs

// MaxHolds is the most holds that a ReentrantLock counts.
const MaxHolds = maxHolds

// SetHoldCount spares the owner billions of calls to Lock.
func (l *ReentrantLock) SetHoldCount(holds int) { l.sync.SetState(int64(holds) - 1) }

// Core lets a test queue with hooks of its own for one of the library's types.
func (l *ReentrantLock) Core() *Synchronizer { return &l.sync }
func (m *Mutex) Core() *Synchronizer         { return &m.sync }
func (s *Semaphore) Core() *Synchronizer     { return &s.sync }
func (s *Synchronizer) Core() *Synchronizer  { return s }
