package demo

import (
	"context"
	"fmt"
	"net"
	"net/url"
	"strings"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/money/upstream"
	"github.com/gerbang-snap/gerbang/models/partner/access"
	"github.com/gerbang-snap/gerbang/models/partner/partners"
	"github.com/gerbang-snap/gerbang/models/provider/instance"
	"github.com/gerbang-snap/gerbang/models/testing/sample"
	"github.com/gerbang-snap/gerbang/views/paths"
)

// updateAddresses points the upstream at this start's address, and the four
// clients' callbacks at this start's --callback-url, where those differ from
// the last's.
func updateAddresses(
	ctx context.Context,
	p *instance.Instance,
	details *Details,
	callbackURL string,
) error {
	baseURL := p.Config.PublicURL
	moved := details.BaseURL != baseURL
	hasNewCallbackURL := details.CallbackURL != callbackURL
	if !moved && !hasNewCallbackURL {
		return nil
	}
	details.BaseURL = baseURL
	details.CallbackURL = callbackURL

	// A visitor may have locked someone out, which must not keep the demo from starting.
	warnOf := func(err error) {
		if err != nil {
			const message = "the demo's upstream or SMS gateway still has its last address"
			p.Config.Logger.WarnContext(ctx, message, "cause", err.Error())
		}
	}
	const callbacksFailed = "setting the callback URL: " +
		"%w. Delete the demo's directory to start afresh"
	staff, err := sample.SignIn(ctx, p, models.Admin, models.Supervisor, models.Officer)
	if err != nil {
		warnOf(err)
		if hasNewCallbackURL {
			return fmt.Errorf(callbacksFailed, err)
		}
		return nil
	}
	if moved {
		warnOf(moveUpstream(ctx, staff, baseURL))
		warnOf(staff.SendSMSTo(ctx, baseURL+paths.DemoSMSGateway))
	}
	if !hasNewCallbackURL {
		return nil
	}
	if err := moveCallbacks(ctx, staff, *details, callbackURL); err != nil {
		return fmt.Errorf(callbacksFailed, err)
	}
	return nil
}

func moveUpstream(ctx context.Context, staff *sample.Builder, baseURL string) error {
	holder, err := partnerNamed(ctx, staff, upstreamName)
	if err != nil {
		return err
	}
	if err := allowHostOf(ctx, staff, baseURL); err != nil {
		return err
	}
	webhooks := access.EndpointInput{
		CallbackURL:    baseURL + models.Upstream{Code: upstreamCode}.WebhookPath(),
		CallbackFormat: models.EwalletFormat,
	}
	err = staff.Access.SetSandboxEndpoint(ctx, staff.As(models.Officer), holder.ID, webhooks)
	if err != nil {
		return err
	}
	return staff.EditUpstream(ctx, upstreamCode, func(input *upstream.SettingsInput) {
		input.Settings.URL = baseURL
	})
}

func moveCallbacks(
	ctx context.Context,
	staff *sample.Builder,
	details Details,
	callbackURL string,
) error {
	endpoint := access.EndpointInput{CallbackURL: callbackURL, CallbackFormat: models.NoCallbacks}
	if callbackURL != "" {
		endpoint.CallbackFormat = models.EwalletFormat
		if err := allowHostOf(ctx, staff, callbackURL); err != nil {
			return err
		}
	}
	for name, client := range details.Clients {
		partner, err := partnerNamed(ctx, staff, client.ClientID)
		if err != nil {
			return err
		}
		if name == "sandbox" {
			err = staff.Access.SetSandboxEndpoint(
				ctx,
				staff.As(models.Officer),
				partner.ID,
				endpoint,
			)
		} else {
			err = setLiveEndpoint(ctx, staff, partner, endpoint)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// setLiveEndpoint has two people change a dossier's callbacks, unless they are right already.
func setLiveEndpoint(
	ctx context.Context,
	staff *sample.Builder,
	partner models.Partner,
	to access.EndpointInput,
) error {
	current := partner.Dossier.Connection
	sameURL := to.CallbackURL == "" || current.CallbackURL == to.CallbackURL
	if sameURL && current.CallbackFormat == to.CallbackFormat {
		return nil
	}
	edits := models.Form{"callback_format": string(models.NoCallbacks)}
	if to.CallbackURL != "" {
		edits = models.Form(models.Endpoint{URL: to.CallbackURL, Format: to.CallbackFormat}.Facts())
	}
	const reason = "gerbang demo --callback-url"
	change, err := staff.ProposeEdit(ctx, &sample.Partner{ID: partner.ID}, reason, edits)
	return staff.Approve(ctx, change, err)
}

func partnerNamed(
	ctx context.Context,
	staff *sample.Builder,
	nameOrClientID string,
) (models.Partner, error) {
	filter := partners.Filter{Search: nameOrClientID}
	found, err := staff.Partners.List(ctx, staff.As(models.Officer), filter)
	if err != nil {
		return models.Partner{}, err
	}
	if len(found.Items) == 0 {
		return models.Partner{}, fmt.Errorf("no partner is %s", nameOrClientID)
	}
	return found.Items[len(found.Items)-1], nil
}

// allowHostOf lets Gerbang call an address that the demo's own user has given it.
func allowHostOf(ctx context.Context, staff *sample.Builder, address string) error {
	parsed, err := url.Parse(address)
	if err != nil {
		return err
	}
	addresses, err := net.DefaultResolver.LookupHost(ctx, parsed.Hostname())
	if err != nil {
		return err
	}
	return staff.Allow(ctx, strings.Join(addresses, " "))
}
