package instance

import "context"

// RunUnscheduled is Run without the scheduled jobs, for the demo, whose clock leaps over days.
// Those jobs come by the real clock, so on a slow machine they would sweep its sessions away.
func (p *Instance) RunUnscheduled(ctx context.Context) error {
	p.db.DropSchedules()
	return p.Run(ctx)
}
