package aqs

// MaxHolds is the most holds that a ReentrantLock counts.
const MaxHolds = maxHolds

// SetHoldCount spares the owner billions of calls to Lock.
func (l *ReentrantLock) SetHoldCount(holds int) { l.sync.SetState(int64(holds) - 1) }
