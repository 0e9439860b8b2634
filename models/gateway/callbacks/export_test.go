package callbacks

// EarnAhead treats a client's endpoint for top-ups as one that has just been very quick.
func (c *Callbacks) EarnAhead(clientID int64) {
	c.pacer.mu.Lock()
	defer c.pacer.mu.Unlock()
	c.pacer.ahead[lane{clientID: clientID}] = maxAhead
}
