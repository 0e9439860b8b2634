package verification

import (
	"context"
	"time"

	"github.com/gerbang-snap/gerbang/models"
	"github.com/gerbang-snap/gerbang/models/internal/store"
	"github.com/gerbang-snap/gerbang/models/platform/audit"
	"github.com/gerbang-snap/gerbang/models/platform/mail"
)

// alarmInterval is how long one alarm stands for others about its record, and one
// mail for all.
const alarmInterval = time.Hour

// RaiseAlarms reports the faults that this node has met: first in its own log,
// which the database's owner cannot reach, then in the audit log and by mail.
func (m *Monitor) RaiseAlarms(ctx context.Context) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	now := m.DB.Now()
	for record, at := range m.alarmed {
		if now.Sub(at) >= alarmInterval {
			delete(m.alarmed, record)
		}
	}
	var fresh []*models.Fault
	for _, fault := range m.DB.TakeTamperingReports() {
		if _, known := m.alarmed[fault.Record]; !known {
			m.DB.Log.ErrorContext(ctx, "the database has been tampered with",
				"fault", fault.Error())
			fresh = append(fresh, fault)
		}
	}
	if len(fresh) == 0 {
		return nil
	}
	err := m.DB.Write(ctx, func(tx *store.Tx) error { return m.recordAlarms(tx, fresh) })
	if err != nil {
		for _, fault := range fresh {
			m.DB.ReportTampering(fault) // for the next try
		}
		return err
	}
	for _, fault := range fresh {
		m.alarmed[fault.Record] = now
	}
	return nil
}

func (m *Monitor) recordAlarms(tx *store.Tx, faults []*models.Fault) error {
	if len(m.alarmed) == 0 {
		if err := m.notifyStaff(tx, faults[0]); err != nil {
			return err
		}
	}
	for _, fault := range faults {
		err := audit.Record(tx, models.Event{
			Action: models.TamperingFound,
			Actor:  models.System,
			Object: models.AuditLogSetting,
			After:  fault.Facts(),
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (m *Monitor) notifyStaff(tx *store.Tx, fault *models.Fault) error {
	values := map[string]string{"Fault": models.Storable(fault.Error(), 600)}
	return m.users.NotifyStaff(tx, models.ViewSettings, mail.Tampering, values)
}
