package approvals

import (
	"context"
	"maps"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/branding"
)

// BrandingInput is the whole branding. With no file, the logo in force stays, unless
// RemoveLogo.
type BrandingInput struct {
	Branding   models.Branding
	LogoFile   []byte // nil if none was chosen
	RemoveLogo bool
}

// ProposeBranding asks for another logo, colour or support contact. It takes two people,
// since partners will bring their keys and their troubles to whoever that contact is.
func (a *Approvals) ProposeBranding(
	ctx context.Context,
	actor models.Actor,
	input BrandingInput,
) (int64, error) {
	if err := actor.Require(models.Administer); err != nil {
		return 0, err
	}
	next, logo, err := input.read(ctx)
	if err != nil {
		return 0, err
	}
	return a.Propose(ctx, actor, func(tx *store.Tx) (Proposal, error) {
		current, err := branding.Current(tx.DB)
		if err != nil {
			return Proposal{}, err
		}
		if logo != nil {
			next.Logo, err = branding.StoreLogo(tx, logo)
			if err != nil {
				return Proposal{}, err
			}
		} else if !input.RemoveLogo {
			next.Logo = current.Logo
		}
		if maps.Equal(current.Facts(), next.Facts()) {
			return Proposal{}, ErrUnchanged
		}
		change := models.Change{
			Kind:    models.ChangeBranding,
			Subject: models.BrandingSetting,
			Before:  current.Facts(),
			After:   next.Facts(),
		}
		return Proposal{Change: change, Payload: Payload{Branding: &next}}, nil
	})
}

func (in BrandingInput) read(ctx context.Context) (next models.Branding, logo []byte, err error) {
	var problems models.Problems
	next = in.Branding.Checked(&problems)
	if in.LogoFile != nil {
		logo, err = branding.ReadLogo(ctx, in.LogoFile)
		problems.Add("branding_logo", err)
	}
	return next, logo, problems.Err()
}

func useBranding(tx *store.Tx, by models.Agent, c Proposal) error {
	if err := branding.Use(tx, *c.Payload.Branding); err != nil {
		return err
	}
	return RecordSetting(tx, by, c)
}
