// The benchmark's studies on ns-3's scheduler, with the events of ble-des's `event` engine.
//
// ns-3 has no BLE model, so this is the least that the studies need: no packets, no nodes, one
// pending event for each radio, and a generator that costs far less than ns-3's own.

#include <ns3/nstime.h>
#include <ns3/object-factory.h>
#include <ns3/simulator.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <optional>
#include <string>
#include <vector>

namespace {

// Every time in these studies is whole microseconds, which is made ns-3's unit.
using Micros = int64_t;

constexpr Micros kAirtime = 376;
constexpr Micros kGap = 437;
constexpr Micros kInterFrameSpace = 150;
constexpr Micros kRequest = 176;
constexpr Micros kResponse = 376;
constexpr int kHighestLimit = 256;
constexpr Micros kMaxDelay = 10'000;
constexpr Micros kHorizon = 600'000'000;
constexpr int kChannels = 3;
constexpr Micros kEventLength = kChannels * (kAirtime + kGap) - kGap;
// ns-3's clock cannot be negative, and an event may be under way when a run begins.
constexpr Micros kZero = kEventLength;

enum class Measure { TargetEventToEvent, TargetByResponse, AllFromEncounter };

struct Study {
    Measure measure;
    int cycle;  // One interval in this many is random; with 0, none is.
    Micros scanWindow;
    Micros scanInterval;
    std::vector<Micros> meanIntervals;  // The target's comes first.
};

std::optional<Study> StudyNamed(const std::string& name) {
    if (name == "inventory") {
        return Study{Measure::AllFromEncounter, 1, 100'000, 100'000,
                     std::vector<Micros>(200, 105'000)};
    }
    const auto dealt = [](Study study, int count) {
        constexpr std::array<Micros, 3> means{100'000, 250'000, 170'000};
        for (int i = 0; i < count; ++i) study.meanIntervals.push_back(means[i % means.size()]);
        return study;
    };
    if (name == "requests") {
        return dealt({Measure::TargetByResponse, 1, 1'024'000, 4'096'000, {170'000}}, 30);
    }
    if (name != "rda" && name != "dra" && name != "pda") return std::nullopt;
    const int cycle = name == "rda" ? 1 : name == "dra" ? 10 : 0;
    return dealt({Measure::TargetEventToEvent, cycle, 10'375, 310'000, {170'000}}, 100);
}

// A multiply-and-fold generator: two multiplications give a bounded draw.
class Draws {
  public:
    int64_t Below(int64_t bound) {
        m_counter += 0xa0761d6478bd642f;
        const __uint128_t wide = __uint128_t{m_counter} * (m_counter ^ 0xe7037ed1a0b428db);
        const uint64_t bits = uint64_t(wide >> 64) ^ uint64_t(wide);
        return int64_t(__uint128_t{bits} * uint64_t(bound) >> 64);
    }

  private:
    uint64_t m_counter = 1;
};

struct Device {
    Micros meanInterval;
    Micros eventStart = 0;
    Micros pduStart = 0;
    int modeIndex = 0;
    int channel = 0;
    bool collided = false;
    bool sought = false;
};

// Times are compared, not flags, so the order of simultaneous events cannot matter.
struct Channel {
    Micros busyUntil = 0;
    bool* lastToEndCollided = nullptr;
    Micros windowOpens = 0;
    Micros windowCloses = 0;
};

// Two failures in a row double the limit, and two successes halve it.
class Backoff {
  public:
    bool Invite() { return --m_count == 0; }

    void Settle(bool answered, Draws& draws) {
        if (m_unpaired == answered) {
            m_limit = answered ? std::max(m_limit / 2, 1) : std::min(m_limit * 2, kHighestLimit);
            m_unpaired.reset();
        } else {
            m_unpaired = answered;
        }
        m_count = 1 + draws.Below(m_limit);
    }

  private:
    int m_limit = 1;
    int m_count = 1;
    std::optional<bool> m_unpaired;
};

class Run {
  public:
    Run(const Study& study, Draws& draws) : m_study(study), m_draws(draws) {
        for (Micros mean : study.meanIntervals) m_devices.push_back(Device{mean});
        for (Device& device : m_devices) Start(device);
        StartScanner();
    }

    std::optional<Micros> Latency() {
        ns3::Simulator::Stop(ns3::TimeStep(kZero + kHorizon + kEventLength));
        ns3::Simulator::Run();
        return m_latency <= kHorizon ? m_latency : std::nullopt;
    }

  private:
    template <typename Handler, typename Argument>
    void After(Micros delay, Handler handler, Argument argument) {
        ns3::Simulator::Schedule(ns3::TimeStep(delay), handler, this, argument);
    }

    Micros NextInterval(Device& device) {
        if (m_study.cycle == 0) return device.meanInterval;
        const bool random = device.modeIndex == 0;
        if (++device.modeIndex == m_study.cycle) device.modeIndex = 0;
        if (!random) return device.meanInterval;
        return device.meanInterval - kMaxDelay / 2 + m_draws.Below(kMaxDelay + 1);
    }

    void Start(Device& device) {
        const bool isTarget = &device == &m_devices.front();
        device.sought = isTarget || m_study.measure == Measure::AllFromEncounter;
        m_sought += device.sought;
        if (m_study.cycle > 0) device.modeIndex = m_draws.Below(m_study.cycle);
        const bool atZero = isTarget && m_study.measure == Measure::TargetEventToEvent;
        device.eventStart = kZero + (atZero ? 0 : SteadyStart(device));
        device.pduStart = device.eventStart;
        After(device.eventStart, &Run::PduStart, &device);
    }

    // The first event that is not over at zero, which falls in a length-biased interval.
    Micros SteadyStart(Device& device) {
        const int index = device.modeIndex;
        Micros interval, age;
        do {
            device.modeIndex = index;
            interval = NextInterval(device);
            age = m_draws.Below(device.meanInterval + kMaxDelay / 2);
        } while (age >= interval);
        if (age >= kEventLength) return interval - age;
        // The interval is drawn again when that event ends. Given that zero falls this early in
        // it, its length is not biased.
        device.modeIndex = index;
        return -age;
    }

    void StartScanner() {
        const Micros phase = m_draws.Below(kChannels * m_study.scanInterval);
        const int channel = phase / m_study.scanInterval;
        const Micros age = phase % m_study.scanInterval;
        m_channels[channel].windowOpens = kZero;
        m_channels[channel].windowCloses = kZero - age + m_study.scanWindow;
        After(kZero - age + m_study.scanInterval, &Run::WindowOpen, (channel + 1) % kChannels);
    }

    void WindowOpen(int channel) {
        const Micros now = ns3::Simulator::Now().GetTimeStep();
        m_channels[channel].windowOpens = now;
        m_channels[channel].windowCloses = now + m_study.scanWindow;
        After(m_study.scanWindow, &Run::WindowClose, channel);
    }

    void WindowClose(int channel) {
        const Micros rest = m_study.scanInterval - m_study.scanWindow;
        After(rest, &Run::WindowOpen, (channel + 1) % kChannels);
    }

    // A device and the scanner that asks it take turns, so they share its flag.
    template <typename Handler>
    void Send(Device* device, Micros now, Micros airtime, Handler atEnd) {
        Channel& channel = m_channels[device->channel];
        device->collided = channel.busyUntil > now;
        // Any other packet that is still on air has already met the last to end.
        if (device->collided) *channel.lastToEndCollided = true;
        if (now + airtime > channel.busyUntil) {
            channel.lastToEndCollided = &device->collided;
            channel.busyUntil = now + airtime;
        }
        After(airtime, atEnd, device);
    }

    void PduStart(Device* device) { Send(device, device->pduStart, kAirtime, &Run::PduEnd); }

    void PduEnd(Device* device) {
        const Channel& channel = m_channels[device->channel];
        const Micros now = device->pduStart + kAirtime;
        const bool received = channel.windowOpens <= device->pduStart &&
                              now <= channel.windowCloses && !device->collided;
        if (m_study.measure != Measure::TargetByResponse) {
            if (received && device->sought) Discover(*device, now);
        } else if (received && m_deafUntil <= device->pduStart && m_backoff.Invite()) {
            m_deafUntil = now + kInterFrameSpace + kRequest;
            return After(kInterFrameSpace, &Run::RequestStart, device);
        }
        NextPdu(device, now, now);
    }

    void RequestStart(Device* device) {
        Send(device, m_deafUntil - kRequest, kRequest, &Run::RequestEnd);
    }

    void RequestEnd(Device* device) {
        if (device->collided) {
            m_backoff.Settle(false, m_draws);
            return NextPdu(device, m_deafUntil, m_deafUntil);
        }
        m_deafUntil += kInterFrameSpace + kResponse;
        After(kInterFrameSpace, &Run::ResponseStart, device);
    }

    void ResponseStart(Device* device) {
        Send(device, m_deafUntil - kResponse, kResponse, &Run::ResponseEnd);
    }

    void ResponseEnd(Device* device) {
        m_backoff.Settle(!device->collided, m_draws);
        if (!device->collided && device->sought) Discover(*device, m_deafUntil);
        NextPdu(device, m_deafUntil, m_deafUntil + kInterFrameSpace);
    }

    void NextPdu(Device* device, Micros now, Micros heldUntil) {
        if (++device->channel < kChannels) {
            device->pduStart = std::max(device->pduStart + kAirtime + kGap, heldUntil);
        } else {
            device->channel = 0;
            device->eventStart += NextInterval(*device);
            device->pduStart = device->eventStart;
        }
        After(device->pduStart - now, &Run::PduStart, device);
    }

    void Discover(Device& device, Micros now) {
        device.sought = false;
        if (--m_sought > 0) return;
        const bool toEvent = m_study.measure == Measure::TargetEventToEvent;
        m_latency = (toEvent ? device.eventStart : now) - kZero;
        ns3::Simulator::Stop();
    }

    const Study& m_study;
    Draws& m_draws;
    std::vector<Device> m_devices;
    std::array<Channel, kChannels> m_channels{};
    Backoff m_backoff;
    Micros m_deafUntil = 0;
    int m_sought = 0;
    std::optional<Micros> m_latency;
};

}  // namespace

int main(int argc, char** argv) {
    const auto study = argc == 3 || argc == 4 ? StudyNamed(argv[1]) : std::nullopt;
    const long runs = study ? std::atol(argv[2]) : 0;
    // The fastest of ns-3's five schedulers on every study.
    const std::string scheduler = argc == 4 ? argv[3] : "PriorityQueue";
    ns3::TypeId type;
    if (runs < 1 || !ns3::TypeId::LookupByNameFailSafe("ns3::" + scheduler + "Scheduler", &type)) {
        std::fputs("usage: peer <rda|dra|pda|inventory|requests> <runs>"
                   " [PriorityQueue|Heap|Map|List|Calendar]\n", stderr);
        return 2;
    }
    ns3::Time::SetResolution(ns3::Time::US);
    ns3::ObjectFactory factory;
    factory.SetTypeId(type);

    Draws draws;
    double found = 0, sum = 0, squares = 0;
    unsigned long long events = 0;
    const std::clock_t began = std::clock();
    for (long i = 0; i < runs; ++i) {
        ns3::Simulator::SetScheduler(factory);
        if (const auto latency = Run(*study, draws).Latency()) {
            const double seconds = *latency / 1e6;
            found += 1;
            sum += seconds;
            squares += seconds * seconds;
        }
        events += ns3::Simulator::GetEventCount();
        ns3::Simulator::Destroy();
    }
    const double cpu = double(std::clock() - began) / CLOCKS_PER_SEC;

    const double mean = sum / std::max(found, 1.0);
    const double spread = std::max(squares - sum * mean, 0.0);
    const double se = found > 1 ? std::sqrt(spread / (found - 1) / found) : 0;
    std::printf("{\"study\": \"%s\", \"scheduler\": \"%s\", \"runs\": %ld, \"mean_s\": %.6f, "
                "\"se_s\": %.6f, \"undiscovered\": %.6f, \"events\": %llu, \"cpu_s\": %.6f}\n",
                argv[1], scheduler.c_str(), runs, mean, se, 1 - found / runs, events, cpu);
}
