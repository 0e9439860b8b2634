package walletpolicy

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/partner/approvals"
)

var errDefaultIsOff = models.Refuse(models.Invalid, "error.default_wallet_off")

// Input is the whole policy, and why it changes.
type Input struct {
	Default string // a wallet's code
	BuiltIn models.WalletSwitch
	Reason  string
}

// Propose asks for another default wallet, or for the built-in one to be on or off.
func (p *Policy) Propose(ctx context.Context, actor models.Actor, input Input) (int64, error) {
	if err := actor.Require(models.Administer); err != nil {
		return 0, err
	}
	return p.approvals.Propose(ctx, actor, func(tx *store.Tx) (approvals.Proposal, error) {
		if err := Require(tx.DB, models.FeatureTopups); err != nil {
			return approvals.Proposal{}, err
		}
		current, err := Current(tx.DB)
		if err != nil {
			return approvals.Proposal{}, err
		}
		next, reason, err := input.read(tx.DB)
		if err != nil {
			return approvals.Proposal{}, err
		}
		if next == current {
			return approvals.Proposal{}, approvals.ErrUnchanged
		}
		change := models.Change{
			Kind:    models.ChangeWalletPolicy,
			Subject: models.WalletPolicySetting,
			Before:  current.Facts(),
			After:   next.Facts(),
			Reason:  reason,
		}
		payload := approvals.Payload{WalletPolicy: &next}
		return approvals.Proposal{Change: change, Payload: payload}, nil
	})
}

func (in Input) read(db *gorm.DB) (policy models.WalletPolicy, reason string, err error) {
	codes, err := AllCodes(db)
	if err != nil {
		return models.WalletPolicy{}, "", err
	}
	var problems models.Problems
	code := models.Read(&problems, "default_wallet", in.Default, models.ParseWalletCode)
	if code != "" {
		problems.Add("", checkCode(code, codes))
	}
	if code != models.BuiltInWallet {
		policy.Default = code
	}
	builtIn := models.Choice(&problems, "built_in_wallet", in.BuiltIn, models.WalletSwitches)
	policy.BuiltInOff = builtIn == models.WalletOff
	if policy.BuiltInOff && code == models.BuiltInWallet {
		problems.Add("built_in_wallet", errDefaultIsOff)
	}
	reason = models.Read(&problems, "reason", in.Reason, models.ParseReason)
	return policy, reason, problems.Err()
}

func checkCode(code string, codes []string) error {
	if slices.Contains(codes, code) {
		return nil
	}
	refusal := models.Refuse(models.Invalid, "error.choices").At("default_wallet")
	return refusal.With("Word", code).With("Choices", strings.Join(codes, ", "))
}

// apply puts a policy in force. Its default still exists, since no upstream is ever deleted.
func apply(tx *store.Tx, by models.Agent, c approvals.Proposal) error {
	if err := setting.Set(tx, *c.Payload.WalletPolicy); err != nil {
		return fmt.Errorf("storing the wallet policy: %w", err)
	}
	return approvals.RecordSetting(tx, by, c)
}
