package barrier

// SkipPhases acts as if n more phases had been completed. Nobody may be using p.
func (p *Phaser) SkipPhases(n uint64) { p.completed += n }
