package provider

import "context"

func (p *Provider) scheduleBackups(_ context.Context) error { return nil }
