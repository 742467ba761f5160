// SPDX-License-Identifier: GPL-3.0-or-later
// The holder locks a file that names its process.
#include "claim.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <filesystem>

namespace zczvirt {
namespace {

std::string claim_path(const uhd::device_addr_t& args)
{
    if (args.get("model", "plain") == "plain" || !args.has_key("serial"))
        return {};
    const size_t serial = std::hash<std::string>{}(args["serial"]);
    return std::filesystem::temp_directory_path() /
           ("zczvirt-" + std::to_string(getuid()) + "." + std::to_string(serial));
}

} // namespace

Claim::Claim(const uhd::device_addr_t& args) : path_(claim_path(args))
{
    const pid_t holder = getpid();
    file_ = open(path_.c_str(), O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
    if (file_ >= 0 &&
        (flock(file_, LOCK_EX | LOCK_NB) != 0 || pwrite(file_, &holder, sizeof holder, 0) < 0)) {
        close(file_);
        file_ = -1;
    }
}

Claim::~Claim()
{
    if (file_ >= 0) {
        unlink(path_.c_str());
        close(file_);
    }
}

bool Claim::is_held_elsewhere(const uhd::device_addr_t& args)
{
    const int file = open(claim_path(args).c_str(), O_RDONLY | O_NOFOLLOW | O_CLOEXEC);
    if (file < 0)
        return false;
    pid_t holder = 0;
    const bool is_held =
        flock(file, LOCK_SH | LOCK_NB) != 0 && pread(file, &holder, sizeof holder, 0) >= 0;
    close(file);
    return is_held && holder != getpid();
}

} // namespace zczvirt
