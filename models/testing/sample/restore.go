package sample

import (
	"context"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/restores"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
)

// Reopen has the sample admin and supervisor sign in to a provider that has
// been restored, and let live traffic in.
func Reopen(ctx context.Context, p *instance.Instance) error {
	b, err := SignIn(ctx, p, models.Admin, models.Supervisor)
	if err != nil {
		return err
	}
	checked := restores.ReopeningInput{RepeatsChecked: true, Reason: "Data contoh."}
	change, err := b.Restores.ProposeReopening(ctx, b.As(models.Admin), checked)
	return b.Approve(ctx, change, err)
}
