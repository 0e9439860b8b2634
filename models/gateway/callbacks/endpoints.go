package callbacks

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/gateway/catalogue"
	"github.com/gerbang-snap/gerbang/models/internal/egress"
)

// Endpoints returns the endpoints of each of a partner's clients, with their health.
func (c *Callbacks) Endpoints(
	ctx context.Context,
	actor models.Actor,
	partner models.Partner,
) ([]models.EndpointHealth, error) {
	clients, err := c.access.Clients(ctx, actor, partner.ID)
	if err != nil {
		return nil, err
	}
	if err := actor.RequireFor(models.ViewCallbacks, partner.ID); err != nil {
		return nil, err
	}
	clients = slices.DeleteFunc(clients, models.Client.Ended)
	endpoints := make([]models.EndpointHealth, len(clients))
	for i, client := range clients {
		backlogs, err := backlogsOf(c.db.Session(ctx), client.ID)
		if err != nil {
			return nil, err
		}
		delivered, err := lastDelivered(c.db.Session(ctx), client)
		if err != nil {
			return nil, err
		}
		endpoints[i] = models.EndpointHealth{
			Client:        client,
			Endpoint:      client.Endpoint(partner.Dossier),
			Notifications: client.NotifiedAt(partner.Dossier),
			Backlogs:      backlogs,

			LastDeliveredAt: delivered,
		}
	}
	return endpoints, nil
}

// selectLastDelivered looks among a partner's latest events only, so that a quiet sandbox
// beside a busy live client costs no more than that.
const selectLastDelivered = `
	select created_at from (
		select client_id, status, created_at from callbacks
		where partner_id = ? order by created_at desc, id desc limit 1000
	) latest
	where client_id = ? and status = 'delivered' order by created_at desc limit 1`

func lastDelivered(db *gorm.DB, client models.Client) (time.Time, error) {
	var at time.Time
	if err := db.Raw(selectLastDelivered, client.PartnerID, client.ID).Scan(&at).Error; err != nil {
		return time.Time{}, fmt.Errorf("finding the client's last delivered event: %w", err)
	}
	return at, nil
}

const selectBacklogs = `
	select service, coalesce(waiting, 0) as waiting, since as failing_since
	from (
		select service, count(*) as waiting from callbacks
		where client_id = @client and due_at is not null group by service
	) due
	full join (select service, since from outages where client_id = @client) failing using (service)
	order by service`

func backlogsOf(db *gorm.DB, clientID int64) ([]models.CallbackBacklog, error) {
	var backlogs []models.CallbackBacklog
	err := db.Raw(selectBacklogs, sql.Named("client", clientID)).Scan(&backlogs).Error
	if err != nil {
		return nil, fmt.Errorf("reading the client's backlogs and outages: %w", err)
	}
	return backlogs, nil
}

// notificationURL returns where a notification goes now, or models.ErrNoEndpoint.
func (c *Callbacks) notificationURL(ctx context.Context, j job) (string, error) {
	client, partner, err := c.access.Lookup(ctx, j.PublicID)
	if errors.Is(err, models.ErrUnknownClient) {
		return "", models.ErrNoEndpoint
	}
	if err != nil {
		return "", err
	}
	spec, err := c.notifiedService(ctx, j.Service)
	if err != nil && !errors.Is(err, errNotNotification) {
		return "", err
	}
	url := client.NotifiedAt(partner.Dossier).For(spec)
	if err != nil || url == "" || client.ID != j.ClientID {
		return "", models.ErrNoEndpoint
	}
	return url, nil
}

// CheckNotificationURLs refuses a new URL of a dossier that could never be called, or
// whose scope covers no notification. It is an approvals.DossierCheck.
func CheckNotificationURLs(db *gorm.DB, inForce, proposed models.Dossier) error {
	if len(proposed.Connection.NotificationURLs) == 0 {
		return nil
	}
	services, err := catalogue.Read(db)
	if err != nil {
		return err
	}
	added := slices.DeleteFunc(
		slices.Clone(proposed.Connection.NotificationURLs),
		func(entry models.NotificationURL) bool {
			return slices.Contains(inForce.Connection.NotificationURLs, entry)
		},
	)
	return checkURLs(db, services, added, models.Live)
}

func checkURLs(
	db *gorm.DB,
	services *models.Catalogue,
	urls models.NotificationURLs,
	mode models.Mode,
) error {
	var problems models.Problems
	for _, entry := range urls {
		problems.Add("notification_urls", services.CheckNotificationScope(entry.Scope))
		problems.Add("notification_urls", egress.CheckURL(db, entry.URL, mode))
		if len(problems) > 0 {
			break
		}
	}
	return problems.Err()
}

// SetSandboxURLs says where a sandbox's notifications go.
func (c *Callbacks) SetSandboxURLs(
	ctx context.Context,
	actor models.Actor,
	partnerID int64,
	name, typed string,
) error {
	if err := actor.RequireFor(models.ManageSandbox, partnerID); err != nil {
		return err
	}
	urls, err := models.ReadOne("notification_urls", typed, models.ParseNotificationURLs)
	if err != nil {
		return err
	}
	services, err := c.catalogue.Current(ctx)
	if err != nil {
		return err
	}
	if err := checkURLs(c.db.Session(ctx), services, urls, models.Sandbox); err != nil {
		return err
	}
	return c.access.SetSandboxNotificationURLs(ctx, actor, partnerID, name, urls)
}
