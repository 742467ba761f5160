// SPDX-License-Identifier: GPL-3.0-or-later
// The virtual USRP as UHD sees it: the property tree that multi_usrp reads, and the registration.
#include "claim.h"
#include "receiver.h"
#include "transmitter.h"

#include <uhd/device.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/mboard_eeprom.hpp>
#include <uhd/usrp/subdev_spec.hpp>
#include <uhd/utils/log.hpp>

namespace zczvirt {
namespace {

class Device : public uhd::device
{
public:
    explicit Device(const uhd::device_addr_t& args)
        : radio_(std::make_shared<Radio>(Settings(args))),
          settings_(radio_->settings),
          claim_(args)
    {
        _type = USRP;
        _tree = uhd::property_tree::make();
        put<std::string>("/name", "Virtual USRP");
        for (size_t number = 0; number < settings_.boards; ++number) {
            board_ = "/mboards/" + std::to_string(number);
            add_motherboard(serial_of(args));
            add_tick_rate();
            add_references(number);
            add_time(number);
            add_direction("tx", &Radio::tx, number);
            add_direction("rx", &Radio::rx, number);
        }
        if (settings_.fail == "socket")
            UHD_LOG_WARNING("UDP", "The recv buffer is too small.\nPlease run: sudo sysctl -w "
                                   "net.core.rmem_max=50000000");
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t& args) override
    {
        return std::make_shared<Receiver>(radio_, checked_channels(args));
    }

    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t& args) override
    {
        return std::make_shared<Transmitter>(radio_, checked_channels(args));
    }

    bool recv_async_msg(Event& event, double timeout) override
    {
        return radio_->next_event(event, timeout);
    }

private:
    using Side = Chain Radio::*;

    Channels checked_channels(const uhd::stream_args_t& args) const
    {
        const Channels channels = args.channels.empty() ? Channels{ 0 } : args.channels;
        const size_t count = settings_.boards * settings_.channels;
        if (args.cpu_format != "fc32" ||
            *std::max_element(channels.begin(), channels.end()) >= count)
            throw std::invalid_argument(
                "the virtual USRP streams only fc32, on the channels that it has");
        return channels;
    }

    // Turns action(radio, values...) into a callback for the tree that holds the radio's lock.
    template <class Function>
    auto locked(Function action)
    {
        return [radio = radio_, action](const auto&... values) {
            const Lock lock(radio->mutex);
            return action(*radio, values...);
        };
    }

    template <class T>
    void put(const uhd::fs_path& path, const T& value)
    {
        _tree->create<T>(path).set(value);
    }

    template <class T, class Function>
    uhd::property<T>& publish(const uhd::fs_path& path, Function value)
    {
        return _tree->create<T>(path).set_publisher(locked(value));
    }

    uhd::property<std::string>& add_choice(const uhd::fs_path& path, const Names& options)
    {
        put(path / "options", options);
        return _tree->create<std::string>(path / "value").set_coercer([=](const std::string& name) {
            if (std::find(options.begin(), options.end(), name) == options.end())
                throw std::invalid_argument("the virtual USRP has no " + name);
            return name;
        });
    }

    template <class Function>
    void add_lock_sensor(const uhd::fs_path& path, Function is_locked)
    {
        publish<uhd::sensor_value_t>(path, [=](Radio& radio) {
            return uhd::sensor_value_t(path.leaf(), bool(is_locked(radio)), "locked", "unlocked");
        });
    }

    // A number that is coerced into its range and to a whole step, without complaint.
    uhd::property<double>& add_knob(const uhd::fs_path& path, double low, double high, double step)
    {
        put(path / "range", uhd::meta_range_t(low, high, step));
        return _tree->create<double>(path / "value").set_coercer([=](double value) {
            return std::round(std::clamp(value, low, high) / step) * step;
        });
    }

    auto stored_in(Side side, size_t channel, double Tuning::*field)
    {
        return locked(
            [=](Radio& radio, double value) { radio.tune(radio.*side, channel, field, value); });
    }

    void add_motherboard(const std::string& serial)
    {
        uhd::usrp::mboard_eeprom_t eeprom;
        eeprom["serial"] = serial;
        put(board_ / "eeprom", eeprom);
        put(board_ / "name", settings_.model.board);

        // set_user_register(0, n) makes an overflow that loses the next n samples.
        using Write = std::pair<uint8_t, uint32_t>;
        _tree->create<Write>(board_ / "user/regs")
            .add_coerced_subscriber(locked([](Radio& radio, const Write& write) {
                radio.samples_to_lose += write.first == 0 ? write.second : 0;
            }));
    }

    // Only a B2xx can change it once it is open.
    void add_tick_rate()
    {
        publish<double>(board_ / "tick_rate", [](Radio& radio) {
            return radio.tick_rate;
        }).add_coerced_subscriber(locked([](Radio& radio, double rate) {
            if (!radio.settings.model.is_b2xx())
                return;
            radio.picks_tick_rate = false;
            radio.set_tick_rate(std::clamp(rate, 220e3, b2xx_tick_limit));
        }));
    }

    void add_references(size_t number)
    {
        Names clocks{ "internal", "external" };
        if (settings_.gps_lock) {
            clocks.push_back("gpsdo");
            add_lock_sensor(board_ / "sensors/gps_locked",
                            [](Radio& radio) { return radio.is_gps_locked(); });
            publish<uhd::sensor_value_t>(board_ / "sensors/gps_time", [](Radio& radio) {
                const std::chrono::duration<double> now =
                    std::chrono::system_clock::now().time_since_epoch();
                const double at_pps = now.count() - host_now().get_frac_secs();
                const int seconds =
                    radio.is_gps_locked() ? std::lround(at_pps) + radio.settings.gps_ahead : 0;
                return uhd::sensor_value_t("GPS epoch time", seconds, "seconds");
            });
        }
        Names times = clocks;
        if (settings_.model.name == "n210")
            times.front() = "none";
        add_lock_sensor(board_ / "sensors/ref_locked",
                        [=](Radio& radio) { return radio.is_locked(radio.boards[number]); });

        // On an X410 a pulse from outside needs the clock from there, so each source can move the
        // other.
        const bool is_coupled = settings_.model.name == "x410";
        add_choice(board_ / "clock_source", clocks)
            .set_publisher(locked([=](Radio& radio) { return radio.boards[number].clock_source; }))
            .add_coerced_subscriber(locked([=](Radio& radio, const std::string& source) {
                Board& board = radio.boards[number];
                const bool follows =
                    is_coupled && (source == "gpsdo" || board.time_source != "internal");
                radio.set_sources(board, source, follows ? source : board.time_source);
            }))
            .set(settings_.clock_source.value_or("internal"));
        add_choice(board_ / "time_source", times)
            .set_publisher(locked([=](Radio& radio) { return radio.boards[number].time_source; }))
            .add_coerced_subscriber(locked([=](Radio& radio, const std::string& source) {
                Board& board = radio.boards[number];
                const bool follows = is_coupled && source != "internal";
                radio.set_sources(board, follows ? source : board.clock_source, source);
            }))
            .set(settings_.time_source.value_or(times.front()));
    }

    void add_time(size_t number)
    {
        publish<Time>(board_ / "time/now", [=](Radio& radio) {
            return radio.boards[number].clock.now();
        }).add_coerced_subscriber(locked([=](Radio& radio, const Time& time) {
            radio.boards[number].clock.set_now(time);
        }));
        publish<Time>(board_ / "time/pps", [=](Radio& radio) {
            const std::optional<Time> edge = radio.last_pps(radio.boards[number]);
            return edge ? radio.boards[number].clock.to_device(*edge) : Time();
        }).add_coerced_subscriber(locked([=](Radio& radio, const Time& time) {
            if (const std::optional<Time> edge = radio.last_pps(radio.boards[number]))
                radio.boards[number].clock.set_at(*edge + Time(1.0), time);
        }));
        _tree->create<Time>(board_ / "time/cmd")
            .add_coerced_subscriber(locked(
                [=](Radio& radio, const Time& time) { radio.boards[number].command_time = time; }));
    }

    void add_direction(const std::string& direction, Side side, size_t board)
    {
        std::string spec;
        for (size_t number = 0; number < settings_.channels; ++number) {
            const std::string name = std::to_string(number);
            const size_t channel = board * settings_.channels + number;
            add_converter(board_ / (direction + "_dsps") / name, side, channel);
            add_front_end(board_ / ("dboards/A/" + direction + "_frontends") / name, side, channel);
            spec += " A:" + name;
        }
        put(board_ / (direction + "_codecs/A/gains"), 0); // must exist to be listed
        put<std::string>(board_ / (direction + "_codecs/A/name"), "ideal");
        put(board_ / (direction + "_subdev_spec"), uhd::usrp::subdev_spec_t(spec));
        if (side == &Radio::rx)
            for (size_t number = 0; number < settings_.channels; ++number) {
                const auto store =
                    stored_in(side, board * settings_.channels + number, &Tuning::removes_dc);
                const uhd::fs_path front =
                    board_ / "dboards/A/rx_frontends" / std::to_string(number);
                _tree->create<bool>(front / "dc_offset/enable")
                    .add_coerced_subscriber(store)
                    .set(true);
            }
    }

    void add_converter(const uhd::fs_path& dsp, Side side, size_t channel)
    {
        publish<uhd::meta_range_t>(dsp / "rate/range", [](Radio& radio) {
            uhd::meta_range_t rates;
            for (int64_t divider = max_divider; divider >= 1; --divider)
                rates.push_back(uhd::range_t(radio.tick_rate / divider));
            return rates;
        });
        publish<double>(dsp / "rate/value", [=](Radio& radio) {
            return radio.rate(radio.*side);
        }).add_coerced_subscriber(locked([=](Radio& radio, double rate) {
            radio.set_rate(radio.*side, rate);
        }));
        publish<uhd::meta_range_t>(dsp / "freq/range", [](Radio& radio) {
            return uhd::meta_range_t(-radio.tick_rate / 2, radio.tick_rate / 2,
                                     std::ldexp(radio.tick_rate, -32));
        });
        _tree->create<double>(dsp / "freq/value")
            .set_coercer(locked([](Radio& radio, double freq) {
                const double most = radio.tick_rate / 2, step = std::ldexp(radio.tick_rate, -32);
                return std::round(std::clamp(freq, -most, most) / step) * step;
            }))
            .add_coerced_subscriber(stored_in(side, channel, &Tuning::dsp_freq))
            .set(0);
    }

    void add_front_end(const uhd::fs_path& front, Side side, size_t channel)
    {
        const Model& model = settings_.model;
        const bool sends = side == &Radio::tx;
        const Names& antennas = sends ? model.tx_antennas : model.rx_antennas;
        const double bandwidth = model.is_b2xx() ? 56e6 : 100e6;
        put<std::string>(front / "name", sends ? "zczvirt tx" : "zczvirt rx");
        put<std::string>(front / "connection", "IQ");
        put(front / "use_lo_offset", false);
        add_lock_sensor(front / "sensors/lo_locked", [](Radio&) { return true; });
        add_choice(front / "antenna", antennas).set(antennas.front());
        add_knob(front / "bandwidth", 200e3, bandwidth, 1)
            .add_coerced_subscriber(stored_in(side, channel, &Tuning::bandwidth))
            .set(bandwidth);
        add_knob(front / "freq", 50e6, 6e9, 1e3)
            .add_coerced_subscriber(stored_in(side, channel, &Tuning::lo_freq))
            .set(1e9);
        add_knob(front / "gains/PGA", 0, sends ? model.tx_gain_db : model.rx_gain_db,
                 model.is_b2xx() ? 0.25 : 0.5)
            .add_coerced_subscriber(stored_in(side, channel, &Tuning::gain_db))
            .set(0);
    }

    const std::shared_ptr<Radio> radio_;
    const Settings& settings_;
    const Claim claim_;
    uhd::fs_path board_; // the one that is being added
};

// UHD gives all blocks in a process that find the same address one device, made with the first
// block's arguments. So the address holds the serial number and nothing else.
uhd::device_addrs_t find_device(const uhd::device_addr_t& hint)
{
    if (hint.get("type", "") != "zczvirt")
        return {};
    // As on a B2xx, each of these is "not found", and only the log tells them apart.
    const std::string fail = hint.get("fail", "none");
    if (fail == "firmware")
        UHD_LOG_WARNING("B200", "Could not find path for image: usrp_b200_fw.hex");
    if (fail == "permission")
        UHD_LOG_ERROR("USB", "USB open failed: insufficient permissions.");
    if (fail == "firmware" || fail == "permission" || fail == "busy" ||
        Claim::is_held_elsewhere(hint))
        return {};
    uhd::device_addr_t address("type=zczvirt");
    address["serial"] = serial_of(hint);
    return { address };
}

uhd::device::sptr make_device(const uhd::device_addr_t& args)
{
    return std::make_shared<Device>(args);
}

// This may run within libuhd's own static initialisation, so it does nothing but register.
[[maybe_unused]] const bool registered =
    (uhd::device::register_device(find_device, make_device, uhd::device::USRP), true);

} // namespace
} // namespace zczvirt
