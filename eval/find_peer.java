// Runs many patterns through Stanford's Tregex or Semgrex in one JVM, for eval/find_*.py.
//
//   java find_peer tregex|ud|enhanced|count PATTERNS FILE
//
// For each pattern it prints a line of matches with tabs between them, or ERROR. A match is its
// sentence's number, its node and its named nodes. `count` prints only the number of Tregex matches.
// Some patterns put this version in an endless loop; the program then prints ERROR and ends.

import edu.stanford.nlp.ling.IndexedWord;
import edu.stanford.nlp.semgraph.SemanticGraph;
import edu.stanford.nlp.semgraph.semgrex.*;
import edu.stanford.nlp.trees.*;
import edu.stanford.nlp.trees.tregex.*;
import java.io.PrintStream;
import java.lang.management.*;
import java.nio.file.*;
import java.util.*;

public class find_peer {
  static volatile long searched; // sentences

  public static void main(String[] args) throws Exception {
    PrintStream out = new PrintStream(System.out, false, "utf-8");
    String mode = args[0];
    boolean isTregex = mode.equals("tregex") || mode.equals("count");
    Treebank trees = new MemoryTreebank(new TregexPattern.TRegexTreeReaderFactory(), "utf-8");
    if (isTregex) trees.loadPath(args[2], null, true);
    List<SemanticGraph> graphs = isTregex ? null : graphs(args[2], mode.equals("enhanced"));
    if (!mode.equals("count")) watch(Thread.currentThread(), out);
    for (String pattern : Files.readAllLines(Path.of(args[1]))) {
      try {
        if (mode.equals("count")) out.println(count(pattern, trees));
        else out.println(String.join("\t", isTregex ? tregex(pattern, trees) : semgrex(pattern, graphs)));
      } catch (RuntimeException | Error error) {
        out.println("ERROR " + error.toString().lines().findFirst().get());
      }
    }
    out.flush();
  }

  static void watch(Thread worker, PrintStream out) {
    ThreadMXBean clock = ManagementFactory.getThreadMXBean();
    new Timer(true).schedule(new TimerTask() {
      long last = -1, since;

      public void run() {
        long now = clock.getThreadCpuTime(worker.getId());
        if (searched != last) {
          last = searched;
          since = now;
        } else if (now - since > 1_000_000_000L) {
          out.println("ERROR no end after a second on one sentence");
          out.flush();
          Runtime.getRuntime().halt(0);
        }
      }
    }, 0, 200);
  }

  static int count(String text, Treebank trees) {
    TregexPattern pattern = TregexPattern.compile(text);
    int count = 0;
    for (Tree tree : trees)
      for (TregexMatcher matcher = pattern.matcher(tree); matcher.findNextMatchingNode(); ) count++;
    return count;
  }

  static List<String> tregex(String text, Treebank trees) {
    TregexPattern pattern = TregexPattern.compile(text);
    List<String> found = new ArrayList<>();
    int number = 0;
    for (Tree tree : trees) {
      number++;
      searched++;
      Map<Tree, String> places = new IdentityHashMap<>();
      List<String> own = new ArrayList<>();
      try {
        for (Tree node : tree) {
          TregexMatcher matcher = pattern.matcher(tree);
          if (!matcher.matchesAt(node)) continue;
          if (places.isEmpty()) place(tree, 0, places);
          String match = number + " " + places.get(node);
          for (String name : new TreeSet<>(matcher.getNodeNames()))
            match += " " + name + "=" + places.get(matcher.getNode(name));
          own.add(match);
        }
      } catch (IllegalArgumentException noHeadRule) {
        own = List.of(number + " FAILED");
      }
      found.addAll(own);
    }
    return found;
  }

  static int place(Tree node, int start, Map<Tree, String> places) {
    int end = node.isLeaf() ? start + 1 : start;
    for (Tree child : node.children()) end = place(child, end, places);
    places.put(node, node.value() + ":" + start + ":" + end);
    return end;
  }

  static List<String> semgrex(String text, List<SemanticGraph> graphs) {
    SemgrexPattern pattern = SemgrexPattern.compile(text);
    List<String> found = new ArrayList<>();
    for (int number = 1; number <= graphs.size(); number++) {
      searched++;
      Set<IndexedWord> seen = new HashSet<>();
      for (SemgrexMatcher matcher = pattern.matcher(graphs.get(number - 1)); matcher.find(); ) {
        if (!seen.add(matcher.getMatch())) continue;
        String match = number + " " + place(matcher.getMatch());
        for (String name : new TreeSet<>(matcher.getNodeNames()))
          match += " " + name + "=" + place(matcher.getNode(name));
        found.add(match);
      }
    }
    return found;
  }

  static String place(IndexedWord word) {
    return word.word() + ":" + (word.index() - 1) + ":" + word.index();
  }

  // This version of Semgrex reads no CoNLL-U. The file must have no empty nodes.
  static List<SemanticGraph> graphs(String path, boolean enhanced) throws Exception {
    List<SemanticGraph> graphs = new ArrayList<>();
    Map<String, GrammaticalRelation> relations = new HashMap<>();
    for (String block : Files.readString(Path.of(path)).strip().split("\n\n")) {
      SemanticGraph graph = new SemanticGraph();
      Map<IndexedWord, String> heads = new LinkedHashMap<>();
      for (String line : block.split("\n")) {
        String[] cells = line.split("\t");
        if (!cells[0].matches("[0-9]+")) continue;
        IndexedWord word = new IndexedWord("", graphs.size(), Integer.parseInt(cells[0]));
        word.setWord(cells[1]);
        word.setValue(cells[1]);
        if (!cells[2].equals("_")) word.setLemma(cells[2]);
        word.setTag(cells[4]);
        graph.addVertex(word);
        heads.put(word, enhanced ? cells[8] : cells[6] + ":" + cells[7]);
      }
      List<IndexedWord> words = new ArrayList<>(heads.keySet());
      for (IndexedWord word : words)
        for (String arc : heads.get(word).split("\\|")) {
          String[] parts = arc.split(":", 2);
          GrammaticalRelation relation = relations.computeIfAbsent(parts[1], GrammaticalRelation::valueOf);
          if (parts[0].equals("0")) graph.addRoot(word);
          else graph.addEdge(words.get(Integer.parseInt(parts[0]) - 1), word, relation, 0, false);
        }
      graphs.add(graph);
    }
    return graphs;
  }
}
