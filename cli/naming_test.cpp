// Names for arrays and members, the help, and the completion.
#include "cli/testing.h"

namespace eplog::cli {
namespace {

class Naming : public EplogctlTest {
 protected:
  // `commands` may call `offer WORD...`, which prints the completions of its last word.
  Ran complete(const std::string& commands) {
    return shell("source '" EPLOG_SOURCE_DIR R"(/cli/completion.bash'
      offer() {
        COMP_WORDS=(eplogctl "$@") COMP_CWORD=$# COMPREPLY=()
        _eplogctl eplogctl "${!#}"; echo "${COMPREPLY[@]}"
      }
      )" + commands);
  }
};

TEST_F(Naming, AnArraysNameStandsForItsConfigFile) {
  shell("mv pool.conf other.conf; echo image >pool");
  ctl("create pool");
  EXPECT_EQ(report("status pool")["config"], path("other.conf"));
  EXPECT_EQ(report("status other")["name"], "pool");
  EXPECT_THAT(ctl("metrics pool"), HasSubstr("{array=\"pool\""));
  EXPECT_THAT(refusal("metrics pool0"), HasSubstr("called 'pool0'; the arrays are pool"));
  serve("other.conf");
  EXPECT_EQ(shell("EPLOG_CONFIG_DIR=none eplogctl commit pool").exit, 0) << read("err");
}

TEST_F(Naming, ANameThatTwoArraysShareIsRefused) {
  describe_array("twin/");
  ctl("create twin/pool.conf");
  serve("twin/pool.conf");
  EXPECT_THAT(refusal("destroy --yes pool"), HasSubstr(path("twin/pool.conf")));
}

TEST_F(Naming, AnArrayWhoseConfigIsBrokenGoesByThatFilesName) {
  write("pool.conf", "nonsense");
  EXPECT_THAT(refusal("status pool"), HasSubstr("pool.conf:1:"));
}

TEST_F(Naming, StatusAloneReportsEveryArrayAndExitsWithTheWorst) {
  EXPECT_EQ(shell("EPLOG_CONFIG_DIR=none eplogctl status").out, "no arrays\n");
  ctl("create pool");
  EXPECT_THAT(ctl("status"), HasSubstr("array: pool\n"));
  write("broken.conf", "nonsense");
  EXPECT_EQ(report("status", 1)[0]["config"], path("broken.conf"));
  std::filesystem::remove(path("s1"));
  EXPECT_EQ(report("status", 3)[1]["state"], "degraded");
}

TEST_F(Naming, ADeviceGoesByTheLastPartOfItsPathUnlessTwoShareThat) {
  ASSERT_EQ(shell(R"(mkdir a b; mv s[0-2] a; mv s3 b/s0; mv l0 b; truncate -s 6M b/new
    sed -i 's|= \(s[0-2]\)|= a/\1|; s|= s3|= b/s0|; s|= l0|= b/l0|' pool.conf)")
                .exit,
            0);
  ctl("create pool");
  EXPECT_THAT(refusal("offline pool s0"), HasSubstr(path("a/s0") + " or " + path("b/s0")));
  EXPECT_EQ(report("examine s2")["position"], 2);
  ctl("replace pool s1 new");
  EXPECT_EQ(status()["members"][1]["path"], path("b/new"));
}

TEST_F(Naming, AMistypedCommandGetsASuggestion) {
  for (const auto& [typed, advice] : std::vector<std::pair<std::string, std::string>>{
           {"stauts pool", "no command 'stauts'; did you mean status?"},
           {"SCRUB", "did you mean scrub?"},
           {"targets", "did you mean targets-conf?"},
           {"help repalce", "did you mean replace?"},
           {"frobnicate", "see eplogctl --help"}}) {
    ctl(typed, 2);
    EXPECT_THAT(read("err"), HasSubstr(advice));
  }
}

TEST_F(Naming, EveryCommandsHelpHasExamplesThatParse) {
  // A surplus option is reported only once all else is in order, and nothing is run.
  const Ran ran = complete(R"sh(set -f
    for command in $(offer ''); do
      examples=$(eplogctl help "$command" | sed -n '/^Examples:/,${s/>.*//; s/^  eplogctl //p}')
      while read -r example; do
        said=$(eplogctl $example --surplus 2>&1)
        [[ $example == "$command"* && $said == *"argument was not expected: --surplus"* ]] ||
          echo "$command: $said"
      done <<<"$examples"
    done)sh");
  EXPECT_EQ(ran.out + ran.err, "");
  EXPECT_EQ(ctl("help replace"), ctl("replace --help"));
  EXPECT_EQ(ctl("help"), ctl("--help"));
}

TEST_F(Naming, CompletionOffersArraysAndMembersAndRunsNoneOfThem) {
  write("pool.conf", read("pool.conf") + "[ssd]\nspare = s$(touch hit)\n");
  const Ran ran = complete(R"(offer status ''; offer list pool p; offer offline pool l
    offer replace --force pool s; offer replace pool s0 ''; offer spare ''; offer spare add pool ''
    offer settle --timeout ''; offer settle --timeout 1s ''; offer set pool m; offer help sc)");
  EXPECT_EQ(ran.out,
            "pool\npool\nl0\ns0 s1 s2 s3 s\\$\\(touch\\ hit\\)\n\nadd remove\n\n\npool\n"
            "min_rate= max_rate=\nscan scrub\n");
  EXPECT_FALSE(std::filesystem::exists(path("hit")));
}

TEST_F(Naming, CompletionAndTheManPageKnowEveryCommandAndOption) {
  const Ran ran =
      complete(R"(for command in $(offer ''); do echo "$command" $(offer "$command" --); done)");
  EXPECT_THAT(ran.out, HasSubstr("replace --help --force --no-wait\n"));
  const std::string page = read(EPLOG_SOURCE_DIR "/docs/man/eplogctl.8.scd");
  std::istringstream words(ran.out);
  for (std::string word; words >> word;) {
    EXPECT_TRUE(word == "--help" || page.find("*" + word + "*") != std::string::npos) << word;
  }
}

}  // namespace
}  // namespace eplog::cli
